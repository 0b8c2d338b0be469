import numpy as np
import pytest
from pytest import approx

from citysun.demo import weather_file
from tests.builders import SITE, write_epw
from weather.errors import WeatherError
from weather.read import read_weather
from weather.sun import sun_directions


@pytest.mark.parametrize(
    ("minutes", "days", "year"), [(60, 3, 2021), (15, 2, 2021), (60, 366, 2020)]
)
def test_epw_rows_hold_the_period_before_their_stamp(tmp_path, minutes, days, year):
    weather = read_weather(write_epw(tmp_path / "w.epw", days, minutes, year))
    step = np.timedelta64(minutes, "m")
    assert weather.step == step
    assert (
        weather.start
        == np.datetime64(f"{year - 1}-12-31T23:00") + np.arange(days * 1440 // minutes) * step
    ).all()
    assert weather.site == SITE


def test_tmy3_light_fits_the_sun():
    # GHI = DNI cos Z + DHI holds only with the right clock: half an hour off gives 12 W/m².
    weather = read_weather(weather_file())
    height = sun_directions(weather, *weather.site)[:, 2].clip(0)
    assert np.abs(weather.dni * height + weather.dhi - weather.ghi).mean() < 1


def with_dni(path, rows, value):
    lines = path.read_text().splitlines()
    for row in rows:
        fields = lines[8 + row].split(",")
        lines[8 + row] = ",".join([*fields[:14], value, *fields[15:]])
    path.write_text("\n".join(lines))
    return path


def test_short_gap_is_filled_and_reported(tmp_path):
    whole = read_weather(write_epw(tmp_path / "w.epw", 3))
    weather = read_weather(with_dni(tmp_path / "w.epw", [12], "9999"))
    assert weather.dni[12] == approx((whole.dni[11] + whole.dni[13]) / 2)
    assert "1 missing values of dni" in weather.warnings[0]


def test_long_gap_is_refused(tmp_path):
    with pytest.raises(WeatherError, match="lacks DNI in 30 rows from data row 11"):
        read_weather(with_dni(write_epw(tmp_path / "w.epw", 3), range(10, 40), "9999"))
