"""The timetable problem (Guo, chapter 5): what may run on a line, and what riders' time costs."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount
from fleetcast.domain.checks import Checked
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import (
    Departure,
    Line,
    Outcome,
    Pattern,
    Riders,
    Timetable,
    VehicleType,
    vehicle_hours,
)
from fleetcast.optim.lp.deadlines import within_limits
from fleetcast.optim.lp.program import Expression, Program, concatenate


@dataclass(frozen=True)
class Weights(Checked):
    """Costs in seconds of waiting."""

    riding: NonNegative = 1.0  # per second aboard
    crowding: NonNegative = 0.0  # per second that a vehicle runs with riders standing
    unserved: Positive = 60_000.0  # per rider who is never carried

    def cost(self, outcome: Outcome) -> np.ndarray:
        """Each day's cost."""
        crowded = (outcome.crowded * outcome.running).sum((1, 2))
        time = outcome.waiting + self.riding * outcome.riding
        return time + self.unserved * outcome.unserved + self.crowding * crowded


@dataclass(frozen=True)
class Service:
    """The operator's limits."""

    budget: NonNegative
    cost_per: Literal["departure", "hour"] = "departure"
    max_patterns: PositiveCount | None = None
    rail: bool = False  # at most one departure in a step, whatever its pattern
    max_headway: Positive | None = None  # seconds between vehicles at any stop that has riders
    max_hours: float | None = None  # vehicle-hours over all departures

    def cost(self, pattern: Pattern, vehicle: VehicleType) -> float:
        return vehicle.cost * (pattern.duration / HOUR if self.cost_per == "hour" else 1)


@dataclass(frozen=True)
class TimetableProblem:
    """Choose departures at the ends of steps, at the least mean cost over the riders' scenarios."""

    line: Line
    riders: Riders
    vehicles: tuple[VehicleType, ...]
    service: Service
    weights: Weights = field(default_factory=Weights)
    later: Timetable = ()  # runs anyway after the window, and takes the riders who are left

    @property
    def slots(self) -> np.ndarray:
        return self.riders.step * np.arange(1.0, self.riders.steps + 1)

    @property
    def runs(self) -> list[tuple[float, Pattern]]:
        """Every departure that a plan may hold, by pattern and then by slot; then the later."""
        planned = [(time, pattern) for pattern in self.line.patterns for time in self.slots]
        return planned + [(run.time, run.pattern) for run in self.later]

    def types_of(self, timetable: Timetable) -> np.ndarray:
        """[departure, vehicle type]: 1 where it is of that type."""
        types = [self.vehicles.index(run.vehicle) for run in timetable]
        return np.eye(len(self.vehicles))[types]

    def vehicles_on_runs(self, departs: Expression | np.ndarray) -> Expression:
        """[run, vehicle type] for a [pattern, slot, vehicle] choice."""
        return concatenate([departs.reshape(-1, len(self.vehicles)), self.types_of(self.later)])

    @cached_property
    def costs(self) -> np.ndarray:
        """[pattern, vehicle]"""
        patterns = self.line.patterns
        return np.array([[self.service.cost(p, v) for v in self.vehicles] for p in patterns])

    @property
    def unserved_cost(self) -> np.ndarray:
        """[pair, step]: the wait until the window closes, an all-stops ride, and the penalty."""
        riders, offset = self.riders, self.line.offset
        ride = self.weights.riding * (offset[riders.destination] - offset[riders.origin])
        return ride[:, None] + riders.end - riders.arrival + self.weights.unserved

    def timetable(self, departs: np.ndarray) -> Timetable:
        """The departures that a [pattern, slot, vehicle] choice stands for, in time order."""
        return tuple(
            Departure(float(self.slots[slot]), self.line.patterns[pattern], self.vehicles[vehicle])
            for slot, pattern, vehicle in np.argwhere(departs.transpose(1, 0, 2) > 0.5)
        )

    def choice(self, timetable: Timetable) -> np.ndarray:
        """The inverse of `timetable`."""
        departs = np.zeros((len(self.line.patterns), self.riders.steps, len(self.vehicles)))
        for run in timetable:
            pattern, slot = self.line.patterns.index(run.pattern), run.time / self.riders.step
            departs[pattern, round(slot) - 1, self.vehicles.index(run.vehicle)] = 1
        return departs

    def allows(self, timetable: Timetable) -> bool:
        """Whether a timetable, on the steps or off them, keeps all limits."""
        service, step, end = self.service, self.riders.step, self.riders.end
        times = np.array([run.time for run in timetable])
        patterns = [self.line.patterns.index(run.pattern) for run in timetable]
        types = self.types_of(timetable)
        available = [np.inf if v.available is None else v.available for v in self.vehicles]
        waits = (
            np.diff([0, *times[calls], end + step]) for calls in self.stop_coverage[patterns].T
        )
        return bool(
            ((times > 0) & (times <= end)).all()
            and len(set(zip(times, patterns, strict=True))) == len(timetable)
            and (self.costs[patterns] * types).sum() <= service.budget + 1e-9
            and vehicle_hours(timetable) <= (service.max_hours or np.inf)
            and (types.sum(0) <= available).all()
            and len(set(patterns)) <= (service.max_patterns or np.inf)
            and (not service.rail or (np.diff(times) >= step).all())
            and (service.max_headway is None or max(map(max, waits)) <= service.max_headway)
        )

    @cached_property
    def stop_coverage(self) -> np.ndarray:
        """[pattern, stop that has riders]: whether it picks up, or sets down if none board."""
        used = np.union1d(self.riders.origin, self.riders.destination)
        boards = np.isin(used, self.riders.origin)
        times = [np.where(boards, p.boarding[used], p.alighting[used]) for p in self.line.patterns]
        return np.isfinite(times)


def add_departures(
    program: Program, problem: TimetableProblem, whole: bool = True, lifted: Collection[str] = ()
) -> Expression:
    """Add the [pattern, slot, vehicle] choice and the operator's limits (eq. 5.1 to 5.4)."""
    service, patterns, slots = problem.service, len(problem.line.patterns), problem.riders.steps
    shape = (patterns, slots, len(problem.vehicles))
    departs = program.variable("departs", shape, upper=1, integer=whole)
    in_use = program.variable("in_use", (patterns,), upper=1, integer=whole)
    runs = departs.sum(2)
    program.require("pattern_in_use", runs <= in_use[:, None])

    spent = (departs * problem.costs[:, None]).sum()
    available = [patterns * slots if v.available is None else v.available for v in problem.vehicles]
    limits = {
        "budget": spent <= service.budget,
        "available": departs.sum((0, 1)) <= np.array(available),
        "max_patterns": in_use.sum() <= (service.max_patterns or patterns),
        "rail": runs.sum(0) <= (1 if service.rail else patterns),
    }
    for name, limit in limits.items():
        if name not in lifted:
            program.require(name, limit)
    if service.max_hours is not None:
        seconds = np.array([pattern.duration for pattern in problem.line.patterns])
        program.require("max_hours", (runs.sum(1) * seconds).sum() <= service.max_hours * HOUR)
    if service.max_headway is not None:
        span = min(int(service.max_headway // problem.riders.step), slots + 1)
        lag = np.arange(slots)[:, None] - np.arange(slots - span + 1)
        in_span = runs @ ((lag >= 0) & (lag < span)).astype(float)  # [pattern, span]
        coverage = np.unique(problem.stop_coverage, axis=1)
        program.require("max_headway", (in_span[:, None] * coverage[..., None]).sum(0) >= 1)
    return departs


def first_timetable(problem: TimetableProblem, time_limit: float) -> Timetable:
    """Some timetable within all limits; if there is none, the error names the limit."""
    service, usable = problem.service, [v.available != 0 for v in problem.vehicles]
    if not any(usable):
        raise InputError("no vehicle can run: every type in vehicles has available=0")
    if service.budget < (cheapest := problem.costs[:, usable].min()):
        raise InputError(
            f"service.budget={service.budget:g} pays for no departure: the cheapest costs "
            f"{cheapest:g}",
            mend="Raise the budget.",
        )
    if service.max_headway is None:
        return ()
    requirement = f"service.max_headway={service.max_headway:g}"
    if service.max_headway < problem.riders.step:
        raise InputError(f"{requirement} is shorter than a step of {problem.riders.step} s")
    names = {
        f"service.budget={service.budget:g}": "budget",
        f"service.max_patterns={service.max_patterns}": "max_patterns",
        "the vehicles available": "available",
        "the one departure a step of service.rail=true": "rail",
    }

    def program_without(lifted: Collection[str]) -> Program:
        program = Program()
        add_departures(program, problem, lifted=[names[limit] for limit in lifted])
        return program

    found = within_limits(program_without, list(names), requirement, time_limit)
    return problem.timetable(found["departs"])


def even_headways(problem: TimetableProblem, on_steps: bool) -> list[Timetable]:
    """For each vehicle type, as many evenly spaced departures as the limits allow.

    They run the pattern that serves most riders, and the last leaves as the window closes.
    """
    riders, service = problem.riders, problem.service
    totals = riders.counts.sum((0, 2))
    pattern = max(
        problem.line.patterns,
        key=lambda p: (
            totals @ np.isfinite(p.boarding[riders.origin] + p.alighting[riders.destination])
        ),
    )
    timetables = []
    for vehicle in problem.vehicles:
        most = riders.steps if on_steps or service.rail else riders.end // 60
        most = most if vehicle.available is None else min(most, vehicle.available)
        if service.max_hours is not None:
            most = min(most, int(service.max_hours * HOUR / max(pattern.duration, 1)))
        count = min(int(service.budget / service.cost(pattern, vehicle) + 1e-9), most)
        grid = riders.step if on_steps else 1
        times = grid * np.ceil(np.arange(1, count + 1) * (riders.end // grid) / max(count, 1))
        if count:
            timetables.append(tuple(Departure(float(time), pattern, vehicle) for time in times))
    return timetables
