"""The planner's limits as numbers, and which of them a budget cannot meet."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial

import numpy as np

from fleetcast.datamodules.readers.pair_trips import PairTrips
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError, listing
from fleetcast.optim.feeders.limits import ROUNDING, Limits
from fleetcast.optim.feeders.objectives import Welfare
from fleetcast.optim.feeders.problem import FeederProblem
from fleetcast.workflows.feeders.settings import FeederSettings

MOST_VEHICLES = 100_000


def todays_plan(problem: FeederProblem) -> np.ndarray:
    runs = problem.lines.runs
    return np.append(np.pad(runs, ((0, 0), (0, len(problem.crossing)))), len(problem.factors) - 1)


def limits_of(
    problem: FeederProblem,
    demand: PairTrips,
    reaches: np.ndarray,
    hourly: np.ndarray,
    longest: np.ndarray,
    settings: FeederSettings,
) -> Limits:
    """[line] `longest` headways bind a line in the periods in which it runs today."""
    lines, seconds = problem.lines, problem.seconds[:, None]
    given, costs = settings.limits, settings.costs

    def entries(of_lines: np.ndarray, of_regions: np.ndarray | int, of_fare: int) -> np.ndarray:
        shapes = lines.runs.shape, (len(seconds), len(problem.crossing))
        parts = map(np.broadcast_to, (of_lines, of_regions), shapes)
        return np.append(np.hstack(list(parts)), of_fare)

    lower = _runs_for(longest, problem) * (lines.runs > 0)
    most = (seconds // (60 * given.shortest_headway_minutes)).astype(int) * lines.directions
    upper = np.maximum(most, lines.runs)
    if (clash := (lower > upper).any(0)).any():
        cause = f"the longest headway of line {listing(np.array(lines.names)[clash])} is too short"
        raise InputError(cause, mend="Raise it, or lower limits.shortest_headway_minutes.")
    vehicles = MOST_VEHICLES if given.most_vehicles is None else given.most_vehicles
    fleets = _least_fleets(problem, given.sizing_wait_minutes)
    run = hourly * lines.run_seconds / HOUR * (1 + costs.layover)
    price, today = entries(run, costs.vehicle_hour * seconds / HOUR, 0), todays_plan(problem)
    starts = np.array([np.bincount(demand.pairs[:, 0], own, len(reaches)) for own in demand.trips])
    least = np.maximum(
        _runs_for(2 * 60 * (given.sizing_wait_minutes or np.inf), problem), lines.directions
    )
    least = np.where(lines.runs > 0, np.minimum(lines.runs, least), least)
    least = np.where(lower > 0, lower, least)
    limits = Limits(
        price=price,
        lower=entries(lower, 0, 0),
        least_open=entries(least, fleets, 1),
        upper=entries(upper, vehicles * (fleets <= vehicles), len(problem.factors) - 1),
        budget=float(price @ today) if settings.budget is None else settings.budget,
        reaches=reaches,
        weight=starts / starts.sum(1, keepdims=True),
        floor=np.zeros(len(seconds)),
    )
    floor = limits.coverage(today) if given.coverage == "today" else limits.floor + given.coverage
    limits = replace(limits, floor=floor)
    _require_a_plan(limits, bool((fleets > vehicles).any()))
    return limits


def _runs_for(headway: float | np.ndarray, problem: FeederProblem) -> np.ndarray:
    """[period, line]."""
    each_way = np.ceil(problem.seconds[:, None] / headway - ROUNDING).astype(int)
    return each_way * problem.lines.directions


def _least_fleets(problem: FeederProblem, minutes: float | None) -> np.ndarray:
    """[period, region] for that wait, beside today's lines at the highest fare.

    Without them, a token vehicle would count as serving a whole region.
    """
    fleets = np.ones((len(problem.seconds), len(problem.crossing)), int)
    if minutes is None:
        return fleets
    welfare, (today, factor) = Welfare(problem), problem.split(todays_plan(problem))

    def suffices(period: int, region: int, vehicles: int) -> bool:
        units = today[period].copy()
        units[len(problem.lines) + region] = vehicles
        return welfare.outcome(period, units, factor)[0][problem.patterns + region] <= 60 * minutes

    for at in np.ndindex(fleets.shape):
        fleets[at] = bisect_left(range(MOST_VEHICLES), True, 1, key=partial(suffices, *at))
    return fleets


def _require_a_plan(limits: Limits, capped: bool) -> None:
    """It is `capped` if some region may not have the least fleet that would serve it."""
    floor, budget = f"a coverage of {limits.floor.max():.1%}", f"a budget of {limits.budget:,.0f}"
    if (cheapest := replace(limits, budget=np.inf).cheapest()) is None:
        most = np.floor(1000 * limits.coverage(limits.upper).min()) / 1000
        other = "add regions or raise choice.walk_km"
        other = "raise limits.most_vehicles or limits.sizing_wait_minutes" if capped else other
        mend = f"Lower limits.coverage to {most:g}, or {other}."
        raise InputError(
            f"no budget buys {floor}: all lines and regions reach {most:.1%}", mend=mend
        )
    if limits.allows(cheapest):
        return
    needed, headways = limits.price @ cheapest, limits.price @ limits.lower
    covering = replace(limits, lower=0 * limits.lower, budget=np.inf).cheapest()
    assert covering is not None
    longer = "raise limits.longest_headway_minutes (or those in lines=)"
    too_dear = headways > limits.budget, limits.price @ covering > limits.budget
    what, other = {
        (True, False): ("the longest headways", longer),
        (False, True): (floor, "lower limits.coverage"),
        (True, True): (f"the longest headways, nor {floor}", f"{longer} and lower limits.coverage"),
        (False, False): (
            f"both the longest headways and {floor}",
            f"{longer} or lower limits.coverage",
        ),
    }[bool(too_dear[0]), bool(too_dear[1])]
    raise InputError(
        f"{budget} cannot pay for {what}",
        mend=f"Raise budget to {np.ceil(needed):.0f}, or {other}.",
    )
