"""What the results rest on: the place, the inputs, the settings and the warnings."""

import json
from pathlib import PureWindowsPath
from typing import Any

from citysun.assessment.schema import MEANINGS
from citysun.report.language import N_, _
from citysun.report.wording import compass_point, exact, number, terms_of
from citysun.store.reader import Store

_SETTINGS = {
    "grid": N_("Spacing of the sensors, m"),
    "bounces": N_("Bounces of light"),
    "rays": N_("Rays from each sensor"),
    "roof_albedo": N_("Reflectance of roofs"),
    "facade_albedo": N_("Reflectance of facades"),
    "ground_albedo": N_("Reflectance of the ground"),
    "ground": N_("Height of the ground"),
    "roofs": N_("Roofs given to footprints"),
    "only": N_("Only these buildings"),
    "within": N_("Only within"),
    "utc_offset": N_("Weather's clock, hours from UTC"),
    "time_shift": N_("Weather shifted by, minutes"),
    "step": N_("Time step, minutes"),
    "tile_size": N_("Size of the tiles, m"),
    "sensor_hours": N_("Hours stored for each sensor"),
    "tree_transmission": N_("Light through trees, in leaf and bare"),
    "crs": N_("Coordinate system"),
    "location": N_("Location"),
    "columns": N_("Columns of the tables"),
    "height_field": N_("Attribute of height"),
    "height_unit": N_("Unit of heights"),
    "mesh_unit": N_("Unit of meshes"),
    "mesh_up": N_("Upward axis of meshes"),
}
_ROLES = {
    "model": N_("Model"),
    "weather": N_("Weather"),
    "context": N_("Context"),
    "terrain": N_("Terrain"),
    "surface": N_("Heights of roofs"),
    "canopy": N_("Heights of trees"),
    "lidar": N_("Laser scan"),
    "orthophoto": N_("Aerial image"),
    "points": N_("Points"),
}
_SECTIONS = {
    "plants": N_("Plants"),
    "modules": N_("Modules"),
    "racks": N_("Racks"),
    "electricity": N_("Electricity"),
    "demand": N_("Demand"),
    "battery": N_("Battery"),
    "economics": N_("Economics"),
}


def basis_of(store: Store) -> dict[str, Any]:
    summary = store.summary
    assessment = summary.get("assessment", {})
    files = summary["inputs"]
    return {
        "name": _title([_name(file["path"]) for file in files if file["role"] == "model"], store),
        "place": _place(summary["latitude"], summary["longitude"]),
        "inputs": [
            (_label(_ROLES, file["role"]), _name(file["path"]), file["sha256"]) for file in files
        ],
        "site": _site(store),
        "settings": _settings(summary["settings"]),
        "preset": assessment.get("preset"),
        "assumptions": _by_section(assessment.get("assumptions", [])),
        "warnings": [*summary["warnings"], *assessment.get("warnings", [])],
    }


def _label(labels: dict[str, str], key: str) -> str:
    return _(labels[key]) if key in labels else key.replace("_", " ").capitalize()


def _name(path: str) -> str:
    """Without its folders, which are no business of those who are sent the page."""
    return PureWindowsPath(path).name  # It knows both kinds of slash.


def _title(models: list[str], store: Store) -> str:
    name = models[0].partition(".")[0] if len(models) == 1 else store.directory.resolve().name
    return name[:1].upper() + name[1:]


def _place(latitude: float | None, longitude: float | None) -> str:
    if latitude is None or longitude is None:
        return ""
    north, east = compass_point(180 * (latitude < 0)), compass_point(90 + 180 * (longitude < 0))
    return f"{number(abs(latitude), 3)}°\u00a0{north}, {number(abs(longitude), 3)}°\u00a0{east}"


def _site(store: Store) -> list[tuple[str, str]]:
    summary, weather = store.summary, store.summary["weather"]
    others = len(summary.get("other_weather", ()))
    facts = {
        _("Centre"): _place(summary["latitude"], summary["longitude"]),
        _("Coordinate system"): (summary["crs"] or _("none"))[:60],
        _("Weather station"): _place(*weather["site"] or (None, None)),
        _("Further weather stations"): number(others) if others else "",
        _("Time steps"): _(
            "{steps} of {minutes} minutes",
            steps=number(weather["rows"]),
            minutes=exact(weather["step_seconds"] / 60),
        ),
        _("Clock"): "UTC" + "+" * (weather["utc_offset"] >= 0) + exact(weather["utc_offset"]),
        _(
            "Sunlight on open ground"
        ): f"{number(weather['ghi'])} kWh/m² {terms_of(store)['period']}",
        _("Buildings"): number(summary["buildings"]),
        _("Surfaces"): number(summary["surfaces"]),
        _("Sensors"): number(summary["sensors"]),
    }
    return [(name, fact) for name, fact in facts.items() if fact]


def _settings(sections: dict[str, dict[str, Any]]) -> list[tuple[str, str]]:
    return [
        (_label(_SETTINGS, key), _shown(value))
        for section in sections.values()
        for key, value in section.items()
        if value is not None and key != "albedo"  # It is only the default of the other three.
    ]


def _by_section(assumptions: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """The catalogues have today's meanings, and the sources of the default preset."""
    sections: dict[str, list[dict[str, Any]]] = {}
    for entry in assumptions:
        key, value = entry["key"], entry["value"]
        shown = {
            "key": key,
            "value": _shown(_name(value) if key.endswith("_file") else value),
            "meaning": _(MEANINGS.get(key, entry["meaning"])),
            "source": _(entry["source"]),
        }
        sections.setdefault(_label(_SECTIONS, key.partition(".")[0]), []).append(shown)
    return sections


def _shown(value: Any) -> str:
    """Lists stay as in a file of settings, since a decimal comma would garble them."""
    match value:
        case bool():
            return _("yes") if value else _("no")
        case int() | float():
            return exact(value)
    return setting_text(value)


def setting_text(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case str():
            return value
    return json.dumps(value, ensure_ascii=False)
