"""What the page opens with: one sentence, a few large figures, and a table by roofs and facades."""

from typing import Any, NamedTuple

from citysun.report.wording import amount, number, percent, rounded, share_of, terms_of
from citysun.store.reader import Store

_SIDES = "roof", "facade", "total"


class Figure(NamedTuple):
    value: str
    unit: str
    meaning: str


class Answer(NamedTuple):
    sentence: str
    figures: list[Figure]
    rows: list[tuple[str, str, list[str]]]  # Name, unit, and the roofs', facades' and total value
    note: str


def answer_of(store: Store) -> Answer:
    if "assessment" in store.summary:
        answer = _for_plants(store.summary["assessment"])
    else:
        answer = _for_sunlight(store.summary["totals"], terms_of(store)["period"])
    if store.gaps:
        return answer._replace(sentence=f"{answer.sentence} Part of the city is missing.")
    return answer


def _for_sunlight(totals: dict[str, dict[str, Any]], period: str) -> Answer:
    area, energy, unshaded = (
        [
            totals["roof"][name],
            totals["facade"][name],
            totals["roof"][name] + totals["facade"][name],
        ]
        for name in ("exposed_area", "solar_energy_kwh", "unshaded_energy_kwh")
    )
    means = list(map(share_of, energy, area))
    losses = [
        None if kept is None else max(1 - kept, 0) for kept in map(share_of, energy, unshaded)
    ]
    return Answer(
        f"These roofs and facades get {amount(energy[2], 'Wh')} of sunlight {period}.",
        [
            Figure(number(area[2]), "m²", "of roofs and facades in daylight"),
            Figure(rounded(energy[2] / 1000), "MWh", f"of sunlight {period}"),
            Figure(percent(share_of(energy[0], energy[2])), "", "of it falls on roofs"),
            Figure(percent(losses[2]), "", "is lost to shade"),
        ],
        [
            ("Exposed area", "m²", [number(value) for value in area]),
            ("Sunlight", f"MWh {period}", [rounded(value / 1000) for value in energy]),
            ("Irradiation", f"kWh/m² {period}", [rounded(value) for value in means]),
            ("Lost to shade", "", [percent(value) for value in losses]),
        ],
        "This is sunlight, not electricity: photovoltaic plants have not been assessed.",
    )


def _for_plants(assessment: dict[str, Any]) -> Answer:
    def of(potential: str, name: str) -> list[float]:
        return [assessment["potentials"][potential][side][name] for side in _SIDES]

    area, capacity, energy = (
        of("technical", name) for name in ("area", "capacity_kwp", "yield_kwh")
    )
    paying = of("economic", "yield_kwh")
    shares = list(map(share_of, paying, energy))
    sentence = (
        f"Photovoltaics here could yield {amount(energy[2], 'Wh')} a year, "
        f"and {percent(shares[2])} of that would pay."
    )
    return Answer(
        sentence if energy[2] else "No roof or facade here is suitable for photovoltaics.",
        [
            Figure(number(area[2]), "m²", "of modules fit"),
            Figure(rounded(capacity[2]), "kWp", "of capacity"),
            Figure(rounded(energy[2] / 1000), "MWh", "of electricity a year"),
            Figure(percent(shares[2]), "", "of the yield pays"),
        ],
        [
            ("Exposed area", "m²", [number(value) for value in of("theoretical", "area")]),
            ("Modules", "m²", [number(value) for value in area]),
            ("Capacity", "kWp", [rounded(value) for value in capacity]),
            ("Yield", "MWh a year", [rounded(value / 1000) for value in energy]),
            ("Yield that pays", "MWh a year", [rounded(value / 1000) for value in paying]),
            ("Share that pays", "", [percent(value) for value in shares]),
        ],
        _investment_note(assessment),
    )


def _investment_note(assessment: dict[str, Any]) -> str:
    totals, currency = assessment["totals"], assessment["currency"]
    meaning = (
        "What pays is each building's best set: the plants that together have the highest net "
        "present value."
    )
    if not totals["best_investment"]:
        return meaning
    return (
        f"{meaning} These sets have {amount(totals['best_capacity_kwp'], 'Wp')}, cost "
        f"{_money(totals['best_investment'], currency)}, and have a net present value of "
        f"{_money(totals['best_npv'], currency)}."
    )


def _money(value: float, currency: str) -> str:
    size = f"{rounded(value / 1e6)} million" if abs(value) >= 1e6 else number(value)
    return f"{size}\u00a0{currency}"
