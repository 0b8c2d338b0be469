"""The settings as a commented TOML file."""

import json
import textwrap

from citysun.assessment.schema import SECTIONS, Config

_INTRODUCTION = """\
# Settings for `citysun assess DIR --config FILE`. Keep the keys that you change: the preset
# supplies the rest. The comment behind a value is its source.
"""


def commented_toml(config: Config) -> str:
    """A file that `load_config` reads as the same settings."""
    lines, previous = [_INTRODUCTION, f'preset = "{config.preset}"'], None
    for key, value, meaning, source in config.settings():
        section, name = key.split(".")
        if section != previous:
            lines += ["", "", f"# {SECTIONS[section].__doc__}", f"[{section}]"]
        previous = section
        remark = meaning if config.uses(key) else f"{meaning}. Not in use with these choices"
        lines += [
            "",
            *textwrap.wrap(f"{remark}.", 100, initial_indent="# ", subsequent_indent="# "),
        ]
        lines.append(f"{name} = {_as_toml(value)}  # {source}")
    return "\n".join(lines) + "\n"


def _as_toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    whole = isinstance(value, float) and value.is_integer()
    return f"{value:.0f}" if whole else json.dumps(value, ensure_ascii=False)
