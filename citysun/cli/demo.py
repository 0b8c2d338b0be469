"""`citysun demo`."""

import tempfile
from pathlib import Path

from citysun.cli import console, options
from citysun.cli.run import execute


def demo(out: options.Out = Path("citysun-demo"), overwrite: options.Overwrite = False) -> None:
    """Run on a generated district, with a real year of weather."""
    from citysun.demo import MODEL_NAME, weather_file, write_district
    from citysun.job import job_from

    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch) / MODEL_NAME
        write_district(model)
        execute(job_from(model, weather=weather_file()), out, overwrite)
        (out / MODEL_NAME).write_bytes(model.read_bytes())
    console.say(f"The district is {out / MODEL_NAME}. To see it: citysun view {out}")
