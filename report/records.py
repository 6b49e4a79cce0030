"""Does the simulated day match the records?"""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.simulation import Comparison
from fleetcast.domain.speeds import BAND_NAMES
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas
from fleetcast.report.verdicts import best_policy, by_policy, featured_fleet, mean_of, spoken

TITLE = "Does this match your records?"
FURTHEST = 0.15  # apart, before the summary warns
FEWEST_RIDES = 100  # for a verdict on the day; or in some hours of a run, for one on those
BLOCK = 4  # hours
LOOKS = ({"label": "simulated", "color": COLOURS[0]}, {"label": "recorded", "color": INK})


@dataclass(frozen=True)
class _Sides:
    """Means over the runs of the featured fleet and policy; see `Run`."""

    rides: np.ndarray
    occupied: np.ndarray
    unserved: float
    about: str
    runs: int
    pooled: bool  # then rides count with their direct time, and no vehicles are recorded

    @classmethod
    def of(cls, comparison: Comparison) -> "_Sides":
        fleet = featured_fleet(comparison)
        runs = by_policy(comparison, fleet)
        own = runs[best := best_policy(runs)]
        occupied = np.ma.masked_invalid([run.occupied_in for run in own]).mean(0).filled(np.nan)
        rides, about = (
            np.mean([run.rides_in for run in own], 0),
            f"{fleet:,} vehicles and {spoken(best)}",
        )
        return cls(
            rides, occupied, mean_of(own, "unserved_share"), about, len(own), bool(own[0].sharing)
        )

    @property
    def blocks(self) -> dict[str, np.ndarray]:
        totals = self.rides.reshape(3, 24 // BLOCK, -1).sum(2).T
        return {f"{at * BLOCK:02}:00 to {(at + 1) * BLOCK:02}:00": x for at, x in enumerate(totals)}


def record_verdicts(comparison: Comparison) -> list[str]:
    sides = _Sides.of(comparison)
    rides, simulated, recorded = sides.rides.sum((1, 2))
    if not rides:
        return []
    if rides * sides.runs < FEWEST_RIDES:
        return ["Too few rides were simulated to tell whether they match the records."]
    times = (
        f"{'direct ' * sides.pooled}rides take {simulated / rides:,.0f} s where the records have "
        f"{recorded / rides:,.0f} s ({_gap(simulated, recorded)})"
    )
    ours, theirs = (np.nan, np.nan) if sides.pooled else np.nanmean(sides.occupied, 1)
    vehicles = (
        f"{ours:,.1f} vehicles carry a rider where the records have {theirs:,.1f} "
        f"({_gap(ours, theirs)})"
    )
    faults = [times] if _apart(simulated, recorded) else []
    faults = faults or [
        f"rides from {hours} are off by {_gap(*totals[1:])}"
        for hours, totals in sides.blocks.items()
        if totals[0] >= FEWEST_RIDES and _apart(*totals[1:])
    ]
    if _apart(ours, theirs):
        faults.append(f"{vehicles}, with {sides.unserved:.0%} of the requests unserved")
    elif not sides.pooled:
        occupied = np.nansum(sides.occupied.reshape(2, -1, BLOCK), 2).T
        faults += [
            f"the vehicles with a rider from {hours} are off by {_gap(*both)}"
            for (hours, totals), both in zip(sides.blocks.items(), occupied, strict=True)
            if totals[0] >= FEWEST_RIDES and _apart(*both)
        ]
    if faults:
        return [
            f"Warning: the simulation is over {FURTHEST:.0%} off the records: {'; '.join(faults)}."
        ]
    found = times if sides.pooled else f"{times}, and {vehicles}"
    return [f"The simulation matches the records: on average {found}."]


def records_section(comparison: Comparison) -> Section:
    sides = _Sides.of(comparison)
    if not sides.rides[0].any():
        return Section(TITLE, ["No simulated ride has a recorded duration to be compared with."])
    groups = sides.blocks | {
        f"{name} km": totals for name, totals in zip(BAND_NAMES, sides.rides.sum(1).T, strict=True)
    }
    rows = [
        [name, *(number(x, 0) for x in (n, ours / n, theirs / n)), _gap(ours, theirs)]
        for name, (n, ours, theirs) in groups.items()
        if n
    ]
    header = ["Rides", "In a run", "Simulated, s", "Recorded, s", "Difference"]
    parts: list[str | Chart | TextTable] = [
        f"With {sides.about}. Each served request is set beside its own recorded ride. On a day "
        "without durations, it is set beside the mean of the trips that the speeds were fitted "
        "on, for that kind of day, hour and length."
        + " A pooled ride counts with its direct time."
        * sides.pooled,
        _chart(sides),
        TextTable("Mean ride times by hour, and by length in a straight line.", header, rows),
    ]
    return Section(TITLE, parts, record_verdicts(comparison))


def _chart(sides: _Sides) -> Chart:
    by_hour, by_band = (
        totals[1:] / np.where(totals[0], totals[0], np.nan) / 60
        for totals in (sides.rides.sum(2), sides.rides.sum(1))
    )
    hours, bands = np.arange(24) + 0.5, np.arange(len(BAND_NAMES))
    with canvas(1, 3) as (figure, (clock, length, fleet)):
        for side, look in enumerate(LOOKS):
            clock.plot(hours, by_hour[side], ".-", **look)
            length.bar(bands + 0.4 * side - 0.2, by_band[side], 0.4, **look)
            fleet.plot(hours, sides.occupied[side], ".-", **look)
        length.set(xlabel="Straight line, km", ylabel="Mean ride, min")
        length.set_xticks(bands, BAND_NAMES, fontsize=7.5)
        for axes, label in ((clock, "Mean ride, min"), (fleet, "Vehicles with a rider")):
            axes.set(xlabel="Hour of the day", ylabel=label, xticks=range(0, 25, 6), ylim=(0, None))
        figure.legend(*clock.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return Chart(figure, "Ride times by hour and by length, and occupied vehicles by hour.")


def _apart(simulated: float, recorded: float) -> bool:
    return abs(simulated - recorded) > FURTHEST * recorded


def _gap(simulated: float, recorded: float) -> str:
    return number(100 * (simulated / recorded - 1), 0, "%", signed=True)
