"""The map and the charts of an upscaled region."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LogNorm
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, NullFormatter

from citysun.upscale import scenarios
from citysun.upscale.estimate import VARIANTS
from citysun.upscale.figures import BLUE, GREY, ORANGE, figure
from citysun.upscale.thesis import FABRICS

FILES = ["map.png", "fabrics.png", "scenarios.png"]

_KM_A_DEGREE = 111.2
_SERIES = {
    ("residential", "roof"): ORANGE,
    ("residential", "facade"): "#f0c497",
    ("other", "roof"): BLUE,
    ("other", "facade"): "#a9c3df",
}
_MARKETS = {
    "low": "low",
    "status_quo": "status quo",
    "status_quo_bipv": "status quo, BIPV",
    "high": "high",
    "high_bipv": "high, BIPV",
}


def draw(
    potential: pd.DataFrame, by_part: pd.DataFrame, summary: dict[str, Any], folder: Path
) -> None:
    placed = potential[potential.electricity_gwh > 0].dropna(subset=["latitude", "longitude"])
    if len(placed := placed[placed.area_km2 > 0]):
        _map(placed, folder / "map.png")
    _fabrics(by_part.xs(VARIANTS[0], level=["stock", "route"]), folder / "fabrics.png")
    _scenarios(summary, folder / "scenarios.png")


def _map(rows: pd.DataFrame, path: Path) -> None:
    """Each municipality as a disc of its own area, since a table holds no boundaries."""
    rows = rows.sort_values("area_km2", ascending=False)
    narrowing = np.cos(np.radians(rows.latitude.mean()))
    height = 2 * np.sqrt(rows.area_km2.to_numpy() / np.pi) / _KM_A_DEGREE
    size, centres = np.column_stack([height / narrowing, height]), rows[["longitude", "latitude"]]
    panels = {
        "GWh a year for each km²": rows.electricity_gwh / rows.area_km2,
        "MWh a year for each inhabitant": 1000 * rows.electricity_gwh / rows.population,
    }
    with figure(path, 11, 7.5) as drawing:
        drawing.suptitle("Electricity potential of roofs and facades", fontsize=14)
        for axes, (title, values) in zip(drawing.subplots(1, 2), panels.items(), strict=True):
            finite = values[np.isfinite(values)]
            low, high = np.percentile(finite, [1, 99]) if len(finite) else (1, 1)
            discs = EllipseCollection(
                size[:, 0],
                size[:, 1],
                0,
                units="xy",
                offsets=centres.to_numpy(),
                offset_transform=axes.transData,
                array=values.to_numpy(),
                norm=LogNorm(low / 1.05, high * 1.05),
                cmap="viridis",
                linewidths=0,
            )
            axes.add_collection(discs)
            axes.update_datalim(np.vstack([centres - size / 2, centres + size / 2]))
            axes.autoscale_view()
            axes.set_aspect(1 / narrowing, adjustable="datalim")
            axes.set(title=title, xlabel="Longitude", ylabel="Latitude")
            _name_places(axes, rows)
            steps = (1, 2, 5) if high > 4 * low else range(1, 10)
            bar = drawing.colorbar(
                discs, location="bottom", ticks=LogLocator(subs=steps), format="{x:g}", shrink=0.8
            )
            bar.ax.xaxis.set_minor_formatter(NullFormatter())


def _name_places(axes: Axes, rows: pd.DataFrame) -> None:
    """All of a few municipalities, or else the most populous."""
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for row in rows.nlargest(25 if len(rows) <= 25 else 5, "population").itertuples():
        name = str(row.Index if pd.isna(row.name) else row.name).partition(",")[0][:30]
        axes.text(row.longitude, row.latitude, name, ha="center", size=8, path_effects=halo)


def _fabrics(totals: pd.DataFrame, path: Path) -> None:
    scale, unit = energy_unit(totals.electricity_gwh.sum())
    panels = {
        "surface_km2": ("Roofs and facades, km²", 1.0),
        "electricity_gwh": (f"Electricity, {unit} a year", scale),
        "economic_status_quo_gwh": (f"Economic at the status quo, {unit} a year", scale),
    }
    with figure(path, 12, 3.8) as drawing:
        every = drawing.subplots(1, 3, sharey=True)
        every[2].sharex(every[1])
        for axes, (name, (title, divisor)) in zip(every, panels.items(), strict=True):
            left = np.zeros(len(FABRICS))
            for (use, kind), colour in _SERIES.items():
                width = totals[name].xs((use, kind), level=["use", "kind"]) / divisor
                axes.barh(list(FABRICS), width, left=left, color=colour, label=f"{use} {kind}s")
                left = left + width.to_numpy()
            _finish(axes, title)
        every[0].set_ylabel("Urban fabric")
        every[0].invert_yaxis()
        drawing.legend(*every[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _scenarios(summary: dict[str, Any], path: Path) -> None:
    year, totals = summary["year"], summary["totals"]
    bars = [(f"{year}: all surfaces", "electricity_gwh", BLUE)]
    bars += [(f"{year}: economic, {v}", f"economic_{k}_gwh", ORANGE) for k, v in _MARKETS.items()]
    for people in scenarios.POPULATIONS:
        label = f"2050, {people} population"
        bars += [
            (f"{label}: all, {percent} % modules", f"electricity_2050_{people}_{percent}_gwh", BLUE)
            for percent in scenarios.IN_2050
        ]
        bars.append((f"{label}: economic, 24 %", f"economic_2050_{people}_gwh", ORANGE))
    labels, names, colours = zip(*bars, strict=True)
    scale, unit = energy_unit(totals["electricity_gwh"]["value"])
    found = pd.DataFrame([totals[name] for name in names]) / scale
    with figure(path, 10, 5.5) as drawing:
        axes = drawing.subplots()
        axes.barh(labels, found.value, color=colours)
        spread = [found.value - found["min"], found["max"] - found.value]
        axes.errorbar(found.value, labels, xerr=spread, fmt="none", ecolor=GREY, capsize=4)
        axes.invert_yaxis()
        axes.set_xlabel("Bars: the thesis's method. Lines: the range over both stocks and routes")
        _finish(axes, f"Electricity, {unit} a year")


def energy_unit(gwh: float) -> tuple[float, str]:
    """The divisor and the name of a unit that suits so many GWh."""
    return (1000, "TWh") if gwh >= 10_000 else (1, "GWh")


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(title)
    axes.grid(axis="x")
    axes.xaxis.set_major_formatter("{x:,.10g}")
