"""A comparison of policies in plain words."""

from collections.abc import Iterable

import numpy as np

from fleetcast.domain.errors import listing
from fleetcast.domain.simulation import Comparison, Difference, Run
from fleetcast.report.sections import number

# For each metric: its name, the factor and digits that it is shown with, and its unit.
SHOWN = {
    "mean_wait_s": ("mean wait", 1, 1, " s"),
    "zone_wait_std_s": ("spread of waits across zones", 1, 1, " s"),
    "unserved_share": ("unserved requests", 100, 2, "%"),
    "empty_km_per_vehicle": ("empty driving per vehicle", 1, 1, " km"),
    "rebalancing_trips_per_vehicle": ("moves per vehicle", 1, 1, ""),
    "mean_delay_s": ("mean delay", 1, 0, " s"),
    "shared_share": ("rides shared", 100, 1, "%"),
    "km_per_ride": ("driving per ride", 1, 2, " km"),
    "welfare": ("welfare", 1, 1, ""),
    "revenue": ("revenue", 1, 1, ""),
}
TOLD = ("mean_wait_s", "unserved_share", "empty_km_per_vehicle")
TABULATED = ("mean_wait_s", "zone_wait_std_s", "unserved_share", "empty_km_per_vehicle")
TABULATED_IF_POOLED = ("mean_delay_s", "km_per_ride")
ABOUT_AS_MANY = 0.01  # of the requests


def shown(metric: str, value: float, signed: bool = False) -> str:
    _, factor, digits, unit = SHOWN[metric]
    return number(factor * value, digits, " points" if signed and unit == "%" else unit, signed)


def interval_of(difference: Difference) -> str:
    ends = (difference.low, difference.high)
    return " to ".join(shown(difference.metric, end, signed=True) for end in ends)


def mean_of(runs: Iterable[Run], metric: str) -> float:
    values = np.array([run.figures[metric] for run in runs], dtype=float)
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def by_policy(comparison: Comparison, fleet: int) -> dict[str, list[Run]]:
    runs: dict[str, list[Run]] = {}
    for run in comparison.runs:
        if run.fleet == fleet:
            runs.setdefault(run.name, []).append(run)
    return runs


def featured_fleet(comparison: Comparison) -> int:
    """The size that single-fleet charts show: the middle one."""
    fleets = sorted({run.fleet for run in comparison.runs})
    return fleets[(len(fleets) - 1) // 2]


def verdicts(comparison: Comparison) -> list[str]:
    fleet = featured_fleet(comparison)
    runs = by_policy(comparison, fleet)
    first = next(iter(runs.values()))
    days = sorted({run.day for run in first})
    when = days[0] if len(days) == 1 else f"{len(days)} days from {days[0]}"
    best = best_policy(runs)
    wait, unserved, empty = (shown(metric, mean_of(runs[best], metric)) for metric in TOLD)
    merit = "gives most welfare" if first[0].money else "serves riders best"
    praise = f", which {merit}," if len(runs) > 1 else ","
    sentences = [
        f"Simulated: {when}, {mean_of(first, 'requests'):,.0f} requests a run, {fleet:,} vehicles. "
        f"With {spoken(best)}{praise} riders wait {wait}, {unserved} go unserved, and a vehicle "
        f"drives {empty} empty."
    ]
    for other in [name for name in runs if name != best]:
        pair = [
            each
            for each in comparison.differences
            if each.fleet == fleet and {each.policy, each.baseline} == {best, other}
        ]
        if changes := [_change(each, best) for each in pair if each.metric in TOLD]:
            sentences.append(f"Against {spoken(other)}: {'; '.join(changes)}.")
    if len(runs) > 1 and len(first) == 1:
        sentences.append("One run each cannot tell a difference from noise: raise sim.seeds.")
    return (
        sentences + _fleet_answer(comparison) + _hourly_answer(comparison) + _troubles(comparison)
    )


def best_policy(runs: dict[str, list[Run]]) -> str:
    """The shortest wait among those that serve about the most: serving few makes waits short.

    Prices are meant to turn riders away, so under them it is the one with most welfare.
    """
    if next(iter(runs.values()))[0].money:
        return max(runs, key=lambda name: mean_of(runs[name], "welfare"))
    unserved = {name: mean_of(each, "unserved_share") for name, each in runs.items()}
    serving = [name for name in runs if unserved[name] <= min(unserved.values()) + ABOUT_AS_MANY]
    return min(serving, key=lambda name: mean_of(runs[name], "mean_wait_s"))


def spoken(policy: str) -> str:
    first, _, service = policy.partition(", ")
    return ("no rebalancing" if first == "none" else first) + (service and f" ({service})")


def _change(difference: Difference, subject: str) -> str:
    change = difference.difference * (1 if difference.policy == subject else -1)
    noise = " (within noise)" if difference.within_noise and difference.pairs > 1 else ""
    return f"{SHOWN[difference.metric][0]} {shown(difference.metric, change, signed=True)}{noise}"


def _fleet_answer(comparison: Comparison) -> list[str]:
    if comparison.fleet_needed is None:
        return []
    fleets = sorted({run.fleet for run in comparison.runs})

    def size(needed: int | None) -> str:
        if needed is None:
            return f"more than {fleets[-1]:,}"
        return f"{needed:,} or fewer" if needed == fleets[0] else f"about {needed:,}"

    answers = "; ".join(
        f"{size(needed)} with {spoken(name)}" for name, needed in comparison.fleet_needed.items()
    )
    return [
        f"Vehicles needed for a mean wait of {comparison.target_wait_s:g} s with at most "
        f"{comparison.target_unserved:.1%} unserved: {answers}."
    ]


def _hourly_answer(comparison: Comparison) -> list[str]:
    if (shifts := comparison.shifts) is None:
        return []
    vehicles, runs = shifts.vehicles[shifts.hours], shifts.runs
    wait, unserved = (shown(metric, mean_of(runs, metric)) for metric in TOLD[:2])
    table = (
        f"from {vehicles.min():,} to {vehicles.max():,} vehicles on duty, most at "
        f"{shifts.hours[vehicles.argmax()]:02}:00, or {vehicles.sum():,} vehicle-hours"
    )
    policy = spoken(runs[0].name)
    answer = f"To meet both targets in every hour, {policy} needs {table}."
    if len(shifts.missed):
        answer = (
            f"Warning: no shifts were found with which {policy} meets both targets in hour "
            f"{listing(shifts.missed, 24)}; a larger sim.fleet lets more be tried. The last that "
            f"were tried have {table}."
        )
    rest = " Hours that were not simulated have no vehicles." if len(vehicles) < 24 else ""
    return [f"{answer} With those shifts riders wait {wait}, and {unserved} go unserved.{rest}"]


def _troubles(comparison: Comparison) -> list[str]:
    sentences = []
    for policy in dict.fromkeys(run.name for run in comparison.runs):
        runs = [run for run in comparison.runs if run.name == policy]
        decisions = sum(run.decisions for run in runs)
        if failed := sum(run.failed_decisions for run in runs):
            sentences.append(
                f"{policy}: the solver failed or ran out of time in {failed:,} of {decisions:,} "
                "decisions, and the vehicles stayed where they were."
            )
        if noted := sum(run.noted_decisions for run in runs):
            sentences.append(
                f"{policy}: {noted:,} of {decisions:,} decisions could not meet their constraints "
                "and took the closest plan."
            )
    return sentences
