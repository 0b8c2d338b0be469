"""`citysun config`."""

import sys

from citysun.cli.assess import ConfigFile, Preset


def config(preset: Preset = None, config: ConfigFile = None) -> None:
    """Print the assumptions as a commented TOML file, to change and pass to --config."""
    from citysun.assessment.config import load_config
    from citysun.assessment.template import commented_toml

    # TOML is UTF-8, whatever the encoding of the terminal.
    sys.stdout.buffer.write(commented_toml(load_config(preset, config)).encode("utf-8"))
