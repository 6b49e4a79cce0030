"""`timetable`: departure times, stopping patterns and vehicle types for one line."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Unpack

import numpy as np
from annotated_types import Ge, Le

from fleetcast.datamodules.readers.frames import as_polars, is_given
from fleetcast.datamodules.sources.demo_line import demo_riders
from fleetcast.datamodules.sources.files import One
from fleetcast.datamodules.transit.gtfs_line import Schedule
from fleetcast.domain.bounds import Count, NonNegative, Positive
from fleetcast.domain.checks import build
from fleetcast.domain.clock import WEEKDAYS
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, SolverError
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.studies import MATCHED, PLAN, TimetablePlan, TimetableStudy
from fleetcast.domain.transit import (
    Departure,
    Line,
    Pattern,
    Riders,
    Timetable,
    VehicleType,
    Window,
    equal_hours,
    vehicle_hours,
)
from fleetcast.optim.timetable.demand_forms import downsized, robust_riders, worst_case_extra
from fleetcast.optim.timetable.problem import TimetableProblem, Weights
from fleetcast.optim.timetable.search import plan_timetable
from fleetcast.optim.timetable.trials import contenders, trial, within_hours_of
from fleetcast.workflows.data import Data, loaded, require_data
from fleetcast.workflows.data_settings import DataSettings
from fleetcast.workflows.keys import TimetableKeys
from fleetcast.workflows.transit.line_demand import Foreseen, History, PastDays, forecast_day
from fleetcast.workflows.transit.line_supply import (
    LineSource,
    ServiceSettings,
    operation_of,
    step_notes,
    window_of,
)
from fleetcast.workflows.transit.pair_demand import pair_forecast, require_pairs
from fleetcast.workflows.transit.timetable_result import TimetableResult

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TimetableLimits:
    time_limit: Positive = 240.0
    gap: NonNegative = 0.005


@dataclass(frozen=True)
class TimetableSettings:
    line: LineSource = field(default_factory=LineSource)
    day: date | None = None
    days: Literal["weekdays", "weekends", "all"] | None = None
    start: str = "07:00"
    end: str = "09:00"
    step: str = "5min"
    stamped: Literal["entry", "exit"] = "entry"
    spread: Literal["curve", "even"] = "curve"
    forecast: One | Forecast = None
    form: Literal["nominal", "stochastic", "robust"] = "nominal"
    scenarios: Annotated[int, Ge(1), Le(1000)] = 10
    uncertainty: NonNegative = 10.0
    downsize: NonNegative = 0.0
    seed: Count = 0
    vehicles: list[dict[str, Any]] | None = None
    service: ServiceSettings = field(default_factory=ServiceSettings)
    weights: Weights = field(default_factory=Weights)
    retime: Count = 60
    solver: TimetableLimits = field(default_factory=TimetableLimits)

    @property
    def weekdays(self) -> range:
        weekend = self.day is not None and self.day.weekday() >= 5
        return WEEKDAYS[self.days or ("weekends" if weekend else "weekdays")]


@dataclass(frozen=True)
class Inputs:
    schedule: Schedule
    day: date
    timezone: str
    expected: PastDays | Foreseen
    test_days: list[date]
    test_riders: Riders | None
    notes: list[str]
    data_notes: tuple[str, ...]


def timetable(data: Data | None = None, **keys: Unpack[TimetableKeys]) -> TimetableResult:
    """Plan one line's departures. It takes the keys of the command, groups as dicts.

    `data` hold trips by pair (`series="pairs"`). Without them, or with the demo city's, the
    riders are made up for the line.
    """
    settings = build(TimetableSettings, as_polars(keys), "")
    if data is None:
        return planned_timetable(DataSettings.of(), loaded, settings)
    require_data(data)
    return planned_timetable(data.settings, lambda _: data, settings)


def planned_timetable(
    data: DataSettings, load: Callable[[DataSettings], Data], settings: TimetableSettings
) -> TimetableResult:
    """`load` is called only once the line has been read, and only if its riders are real."""
    window = window_of(settings.start, settings.end, settings.step)
    inputs = _inputs(data, load, settings, window)
    schedule, expected = inputs.schedule, inputs.expected
    vehicles, service, assumed = operation_of(settings.service, settings.vehicles, schedule, window)
    riders, narrowed = _planned_riders(expected, settings)
    feed, later = (_run_with(vehicles[0], trips) for trips in (schedule.trips, schedule.later))
    problem = TimetableProblem(schedule.line, riders, vehicles, service, settings.weights, later)
    held = within_hours_of(feed, problem, settings.solver.time_limit) if feed else None
    if held and settings.service.budget is None:
        problem = held
        assumed.append(
            f"The plan is also held to the feed's {vehicle_hours(feed):.2f} vehicle-hours, "
            "unless service.budget is set."
        )
    notes = list(dict.fromkeys([*inputs.notes, *expected.notes, *narrowed, *assumed]))
    log.info("\n".join(notes))

    study, worst_case = _study(problem, held, feed, inputs, window, settings), None
    if settings.form == "robust":
        spread = expected.mean.counts[0], expected.std(), settings.uncertainty
        worst_case = study.solved.cost + worst_case_extra(problem, *spread)
    for note in step_notes(problem, study.timetables[PLAN]):
        log.info(note)
        notes.append(note)
    schedule, noted = replace(schedule, rail=service.rail), (*inputs.data_notes, *notes)
    return TimetableResult(study, problem, schedule, inputs.timezone, worst_case, noted)


def _study(
    problem: TimetableProblem,
    held: TimetableProblem | None,
    feed: Timetable,
    inputs: Inputs,
    window: Window,
    settings: TimetableSettings,
) -> TimetableStudy:
    """A plan that runs more hours than the `feed` is joined by one for the `held` problem."""
    limits = settings.solver

    def planned(problem: TimetableProblem) -> tuple[TimetablePlan, dict[str, Timetable]]:
        smaller = replace(problem, riders=downsized(problem.riders, settings.downsize))
        solved = plan_timetable(smaller, limits.time_limit, limits.gap)
        return solved, contenders(problem, solved, feed, settings.retime, limits.time_limit / 8)

    solved, timetables = planned(problem)
    if not timetables[PLAN]:
        raise SolverError("no departure lowers the cost: check weights and solver.time_limit")
    if held and vehicle_hours(timetables[PLAN]) > equal_hours(feed):
        log.info("The plan runs more vehicle-hours than the feed. Planning again within those.")
        if matched := planned(held)[1][PLAN]:
            timetables[MATCHED] = matched
    return TimetableStudy(
        problem.line,
        window,
        inputs.day,
        settings.form,
        solved,
        timetables,
        planning=trial(problem, timetables, problem.riders),
        test=trial(problem, timetables, inputs.test_riders) if inputs.test_riders else None,
        test_days=tuple(inputs.test_days),
    )


def _run_with(vehicle: VehicleType, trips: Sequence[tuple[float, Pattern]]) -> Timetable:
    return tuple(Departure(time, pattern, vehicle) for time, pattern in trips)


def _inputs(
    data: DataSettings,
    load: Callable[[DataSettings], Data],
    settings: TimetableSettings,
    window: Window,
) -> Inputs:
    reader, at_exit, made_up = data.reader(), settings.stamped == "exit", data.source == "demo"
    forecast = None
    if settings.forecast is not None and is_given(settings.forecast):
        forecast, _ = pair_forecast(
            settings.forecast, data, None if made_up else data.files.timezone
        )
        if settings.day is None:
            last = forecast_day(forecast, window, settings.line.timezone(reader))
            settings = replace(settings, day=last)
    schedule = settings.line.read(window, settings.day, settings.weekdays, reader)
    line, day, notes = schedule.line, schedule.day, reader.notes
    settings, zone = replace(settings, day=day), schedule.timezone
    if np.isnan(line.stops.lon).any():
        notes.append("The stops have no positions, so gtfs.zip lacks stop_lat and stop_lon.")
    flat = settings.spread == "even"
    if forecast and day and made_up:
        zone = zone or forecast.timezone
        expected = Foreseen(forecast, day, line, window, at_exit, None, zone, flat)
        notes += _other_clock(zone, forecast.timezone)
        return Inputs(schedule, day, zone, expected, [], None, notes, ())

    dataset = _riders(line, data, load, zone)
    history = History(dataset, line, window, at_exit, zone, flat=flat)
    if made_up and schedule.trips:
        history.keep_to(schedule.trips + schedule.later)
    notes += _other_clock(history.timezone, dataset.demand.timezone)
    past, test_days = history.split(settings.weekdays, data.series.test_start)
    after = ((past + test_days)[-1] + timedelta(days) for days in range(1, 8))
    day = day or next(one for one in after if one.weekday() in settings.weekdays)
    return Inputs(
        schedule,
        day,
        history.timezone,
        Foreseen(forecast, day, line, window, at_exit, (history, past), zone, flat)
        if forecast
        else PastDays(history, past),
        test_days,
        history.riders(test_days) if test_days else None,
        notes + history.notes,
        dataset.notes,
    )


def _other_clock(own: str, riders: str) -> list[str]:
    note = f"Times are in the feed's time zone, {own}. The riders' were converted from {riders}."
    return [note] if own != riders else []


def _riders(
    line: Line, data: DataSettings, load: Callable[[DataSettings], Data], timezone: str
) -> Dataset:
    """Made-up riders live in the feed's `timezone`, if there is one."""
    if data.source != "demo":
        require_pairs(data)
        return load(data).dataset
    keys = {key: x for key, x in data.demo.items() if key != "zone_count"}
    if timezone:
        keys["timezone"] = timezone
    dataset = demo_riders(line, **keys)
    log.info(" ".join(dataset.notes))
    return dataset


def _planned_riders(
    expected: PastDays | Foreseen, settings: TimetableSettings
) -> tuple[Riders, list[str]]:
    """The riders of the chosen form, and notes on those whom the solver does not see."""
    riders, notes = expected.mean, []
    if not (mean := riders.counts.sum()):
        raise InputError("nobody rides down the line in this window", mend="Check start= and end=.")
    if settings.form == "stochastic":
        riders = expected.scenarios(settings.scenarios, settings.seed)
    elif settings.form == "robust":
        riders = robust_riders(riders, riders.counts[0], expected.std(), settings.uncertainty)
        notes.append(
            "The robust form seats only the riders who come in every case: "
            f"{riders.counts.sum() / mean:.0%} of the mean."
        )
    kept = downsized(riders, settings.downsize).counts.sum()
    if not kept:
        mend = "Lower downsize= or uncertainty=, or use form=nominal."
        raise InputError("no riders are left to plan for", mend=mend)
    if settings.downsize:
        notes.append(
            f"Downsizing hides {1 - kept / riders.counts.sum():.1%} of the riders from the solver."
        )
    return riders, notes
