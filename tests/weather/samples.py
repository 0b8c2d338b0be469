"""One made-up fortnight, written in each weather format as its publisher writes it."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pyproj

from tests.builders import SITE

LATITUDE, LONGITUDE = SITE
HOUR = pd.Timedelta(hours=1)


def sun_height(times, site=SITE):
    """cos Z by pvlib, at times in UTC."""
    position = pvlib.solarposition.spa_python(pd.DatetimeIndex(times, tz="UTC"), *site)
    return np.sin(np.radians(position.apparent_elevation.to_numpy())).clip(0)


@cache
def truth(first="2015-04-05", days=14, minutes=60, site=SITE):
    """Light under seeded clouds, indexed by the middle of each step in UTC."""
    step = pd.Timedelta(minutes=minutes)
    middle = pd.date_range(first, periods=days * 1440 // minutes, freq=step) + step / 2
    height = sun_height(middle, site)
    height[height < 0.15] = 0
    clear = np.random.default_rng(0).uniform(-0.5, 1.5, len(middle)).clip(0, 1)
    dni, dhi = (850 * clear * height**0.4).round(), (height * (280 - 150 * clear)).round()
    columns = {"ghi": (dni * height + dhi).round(1), "dni": dni, "dhi": dhi}
    return pd.DataFrame(
        columns | {"temp_air": (20 * height - 2).round(1), "wind_speed": 3.5}, middle
    )


def lines(template, table, later=0.0, **more):
    """A line a row. `t` is its middle so many hours later, and `b` the beam on the horizontal."""
    return "".join(
        template.format(t=t + later * HOUR, b=row.ghi - row.dhi, r=row, **more) + "\n"
        for t, row in zip(table.index, table.itertuples(), strict=True)
    )


def ending(template, table, zone=1):
    """Lines for the hours 1 to 24 of local days, which `{h}` stands for."""
    text = lines(template.replace("{h}", "<{t.hour}>"), table, zone - 0.5)
    for hour in range(24):
        text = text.replace(f"<{hour}>", str(hour + 1))
    return text


def plain(table, later=1.5, title="time", pattern="%Y-%m-%d %H:%M"):
    """By default stamped at the end of each hour in CET, without saying so."""
    return table.set_axis((table.index + later * HOUR).strftime(pattern)).to_csv(index_label=title)


def epw(table, place="Zürich,-,-,made up", zone=1, comment="", site=SITE, rows_zone=None):
    row = "{t.year},{t.month},{t.day},{h},60,?9?9,{r.temp_air},2,70,101000,0,0,300,"
    row += "{r.ghi},{r.dni},{r.dhi},0,0,0,0,180,{r.wind_speed},5,5,20,2000,9,999999999,0,0.1,0,88,"
    head = f"LOCATION,{place},0,{site[0]},{site[1]},{zone},100\nDESIGN CONDITIONS,0\n"
    head += "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
    head += f"COMMENTS 1,\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Friday,1/1,12/31\n"
    return head + ending(row + "0.2,0,0", table, zone if rows_zone is None else rows_zone)


def pvgis_epw(table):
    return epw(table, "unknown,-,unknown,ECMWF/ERA", 1, "Irradiance Time Offset (h):-0.5", SITE, 0)


def tmy3(table):
    head = f'123456,"A, B",XX,1.0,{LATITUDE},{LONGITUDE},100\nDate (MM/DD/YYYY),Time (HH:MM),'
    head += "ETRN (W/m^2),GHI (W/m^2),GHI source,DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n"
    row = "{t:%m/%d/%Y},{h}:00,0,{r.ghi},1,{r.dni},{r.dhi},{r.temp_air},{r.wind_speed}"
    return head + ending(row, table)


_PVGIS_SITE = (
    f"Latitude (decimal degrees):\t{LATITUDE}\nLongitude (decimal degrees):\t{LONGITUDE}\n"
)
_PVGIS_LEGEND = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025"


def pvgis_csv(table):
    head = "Irradiance Time Offset (h): 0.5\nmonth,year\n4,2015\n"
    head += "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m\n"
    row = "{t:%Y%m%d:%H%M},{r.temp_air},{r.ghi},{r.dni},{r.dhi},{r.wind_speed}"
    return _PVGIS_SITE + head + lines(row, table, -0.5) + _PVGIS_LEGEND


def pvgis_series(table, slope=0):
    head = f"\n\nSlope: {slope} deg.\nAzimuth: 0 deg.\ntime,Gb(i),Gd(i),Gr(i),T2m,WS10m\n"
    row = "{t:%Y%m%d:%H%M},{b:.1f},{r.dhi},0.0,{r.temp_air},{r.wind_speed}"
    return _PVGIS_SITE + head + lines(row, table) + _PVGIS_LEGEND


def pvgis_json(table):
    records = table.set_axis(["G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"], axis=1)
    records["time(UTC)"] = table.index.strftime("%Y%m%d:%H00")
    location = {"latitude": LATITUDE, "longitude": LONGITUDE, "irradiance_time_offset": 0.5}
    inputs = {"location": location, "meteo_data": {"radiation_db": "made up"}}
    return json.dumps({"inputs": inputs, "outputs": {"tmy_hourly": records.to_dict("records")}})


def try2015(table):
    x, y = pyproj.Transformer.from_crs(4326, 3034, always_xy=True).transform(LONGITUDE, LATITUDE)
    row = f"{x:.0f} {y:.0f} " + "{t.month} {t.day} {h} {r.temp_air} {r.wind_speed} {b:.1f} {r.dhi}"
    return "Art des TRY : mittleres Jahr\n\n  RW HW MM DD HH  t WG  B D\n*** \n" + ending(
        row, table
    )


def try2010(table, region=5):
    head = "Lage: 50°01'N <- B.   9°00'O <- L.  96 Meter über NN\nRG IS MM DD HH WG t B D\n***\n"
    row = f"{region} 1 " + "{t.month} {t.day} {h} {r.wind_speed} {r.temp_air} {b:.1f} {r.dhi}"
    return head + ending(row, table)


def wea(table, units=1):
    head = f"place Here\nlatitude {LATITUDE}\nlongitude {-LONGITUDE}\ntime_zone -15\n"
    row = "{t.month} {t.day} {t.hour}.500 " + ("{r.dni}" if units == 1 else "{b:.1f}") + " {r.dhi}"
    return f"{head}site_elevation 9\nweather_data_file_units {units}\n" + lines(row, table, 1)


def nsrdb(table):
    head = "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units\n"
    head += f"NSRDB,1,{LATITUDE},{LONGITUDE},0,1,w/m2\n"
    head += "Year,Month,Day,Hour,Minute,Clearsky GHI,DHI,GHI,DNI,Wind Speed,Temperature,,\n"
    row = "{t.year},{t.month},{t.day},{t.hour},{t.minute},1,"
    return head + lines(row + "{r.dhi},{r.ghi},{r.dni},{r.wind_speed},{r.temp_air},,", table)


def cams(table):
    step = table.index[1] - table.index[0]
    head = f"# Latitude (positive North, ISO 19115): {LATITUDE}\n"
    head += f"# Longitude (positive East, ISO 19115): {LONGITUDE}\n# 1. Observation period (ISO)\n"
    head += "# Observation period;TOA;Clear sky GHI;GHI;DHI;BNI\n"
    energy = table * (step / HOUR)
    return head + "".join(
        f"{t - step / 2:%FT%T.0}/{t + step / 2:%FT%T.0};1;1;{r.ghi};{r.dhi};{r.dni}\n"
        for t, r in energy.iterrows()
    )


FORMATS = [
    epw,
    tmy3,
    pvgis_csv,
    pvgis_json,
    pvgis_epw,
    pvgis_series,
    try2015,
    wea,
    nsrdb,
    cams,
    plain,
]
