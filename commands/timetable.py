"""`fleetcast timetable`: departure times, stopping patterns and vehicle types for one line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le
from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.config import build, checked
from fleetcast.datamodules.sources.demo_line import demo_riders
from fleetcast.datamodules.transit.gtfs_export import stop_times, write_feed
from fleetcast.datamodules.transit.gtfs_line import Schedule
from fleetcast.domain.bounds import Count, NonNegative
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, SolverError
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.domain.studies import PLAN, TimetableStudy
from fleetcast.domain.transit import (
    Departure,
    Line,
    Pattern,
    Riders,
    Timetable,
    VehicleType,
    Window,
)
from fleetcast.optim.timetable.demand_forms import downsized, robust_riders, worst_case_extra
from fleetcast.optim.timetable.problem import TimetableProblem, Weights
from fleetcast.optim.timetable.search import plan_timetable
from fleetcast.optim.timetable.trials import contenders, trial
from fleetcast.report.sections import write_page
from fleetcast.report.timetable import timetable_sections
from fleetcast.workflows.data import interval_seconds, reader_of
from fleetcast.workflows.transit.line_demand import Foreseen, History, PastDays, forecast_day
from fleetcast.workflows.transit.line_supply import LineSource, operation_of, window_of
from fleetcast.workflows.transit.pair_demand import SolverLimits, load_pairs, read_pair_forecast

OUTPUTS = Outputs(("plan.json", "timetable.csv", "gtfs.zip", "report.html"))
WEEKDAYS = {"weekdays": range(5), "weekends": range(5, 7), "all": range(7)}


@dataclass(frozen=True)
class Settings:
    day: date | None
    days: Literal["weekdays", "weekends", "all"] | None
    stamped: Literal["entry", "exit"]
    forecast: str | None
    form: Literal["nominal", "stochastic", "robust"]
    scenarios: Annotated[int, Ge(1), Le(1000)]
    uncertainty: NonNegative
    downsize: NonNegative
    seed: Count
    retime: Count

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
    notes: list[str]  # not yet printed
    data_notes: tuple[str, ...]


def run(cfg: DictConfig, out: Path) -> None:
    settings = build(Settings, {key: cfg[key] for key in Settings.__annotations__}, "")
    limits = build(SolverLimits, cfg.solver, "solver")
    weights = build(Weights, cfg.weights, "weights")
    window = window_of(cfg)
    inputs = _inputs(cfg, settings, window)
    schedule, line, expected = inputs.schedule, inputs.schedule.line, inputs.expected
    vehicles, service, assumed = operation_of(cfg, schedule, window)
    riders, narrowed = _planned_riders(expected, settings)
    notes = list(dict.fromkeys([*inputs.notes, *expected.notes, *narrowed, *assumed]))
    print(*notes, sep="\n", flush=True)

    later = _run_with(vehicles[0], schedule.later)
    problem = TimetableProblem(line, riders, vehicles, service, weights, later)
    study = _study(problem, inputs, window, settings, limits)

    notes = [*inputs.data_notes, *notes]
    content, sections = _content(study, problem), timetable_sections(study)
    if settings.form == "robust":
        spread = expected.mean.counts[0], expected.std(), settings.uncertainty
        content["solver"]["worst_case_objective"] = study.solved.cost + worst_case_extra(
            problem, *spread
        )
    plan, schedule = study.timetables[PLAN], replace(schedule, rail=service.rail)
    write_json(out / "plan.json", content | {"notes": notes})
    write_csv(out / "timetable.csv", stop_times(line, plan, window))
    write_feed(out / "gtfs.zip", schedule, plan, window, inputs.day, inputs.timezone)
    write_page(out / "report.html", f"A timetable for {line.name}", sections, notes)
    print(*(sentence for section in sections for sentence in section.summary), sep="\n")


def _study(
    problem: TimetableProblem,
    inputs: Inputs,
    window: Window,
    settings: Settings,
    limits: SolverLimits,
) -> TimetableStudy:
    smaller = replace(problem, riders=downsized(problem.riders, settings.downsize))
    solved = plan_timetable(smaller, limits.time_limit, limits.gap)
    feed = _run_with(problem.vehicles[0], inputs.schedule.trips)
    timetables = contenders(problem, solved, feed, settings.retime, limits.time_limit / 8)
    if not timetables[PLAN]:
        raise SolverError("no departure lowers the cost: check weights and solver.time_limit")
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


def _inputs(cfg: DictConfig, settings: Settings, window: Window) -> Inputs:
    data, reader, at_exit = cfg.data, reader_of(cfg.data), settings.stamped == "exit"
    source, made_up = build(LineSource, cfg.line, "line"), data.source == "demo"
    forecast = None
    if settings.forecast:
        interval = interval_seconds(data.interval, "data.interval")
        forecast = read_pair_forecast(
            settings.forecast, data, interval, None if made_up else data.timezone
        )
        settings = replace(settings, day=settings.day or forecast_day(forecast, window))
    schedule = source.read(window, settings.day, settings.weekdays, reader)
    line, day, notes = schedule.line, schedule.day, reader.notes
    if np.isnan(line.stops.lon).any():
        notes.append("The stops have no positions, so gtfs.zip lacks stop_lat and stop_lon.")
    if forecast and day and made_up:
        expected = Foreseen(forecast, day, line, window, at_exit, None)
        return Inputs(schedule, day, forecast.timezone, expected, [], None, notes, ())

    dataset = _demo_riders(line, data) if made_up else load_pairs(data)
    history = History(dataset, line, window, at_exit)
    test_start = checked(data.test_start, date | None, "data.test_start")
    past, test_days = history.split(settings.weekdays, test_start)
    after = ((past + test_days)[-1] + timedelta(days) for days in range(1, 8))
    day = day or next(one for one in after if one.weekday() in settings.weekdays)
    return Inputs(
        schedule,
        day,
        dataset.demand.timezone,
        Foreseen(forecast, day, line, window, at_exit, (history, past))
        if forecast
        else PastDays(history, past),
        test_days,
        history.riders(test_days) if test_days else None,
        notes + history.notes,
        dataset.notes,
    )


def _demo_riders(line: Line, data: DictConfig) -> Dataset:
    keys = {key: data[key] for key in ("days", "daily_trips", "seed", "timezone")}
    dataset = build(
        demo_riders,
        keys,
        "data",
        line=line,
        interval=interval_seconds(data.interval, "data.interval"),
    )
    print(*dataset.notes)
    return dataset


def _planned_riders(expected: PastDays | Foreseen, settings: Settings) -> tuple[Riders, list[str]]:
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


def _content(study: TimetableStudy, problem: TimetableProblem) -> dict[str, Any]:
    line, solved = study.line, study.solved

    def listed(timetable: Timetable) -> list[dict[str, str]]:
        return [
            {
                "time": study.window.clock(run.time + run.pattern.departure[run.pattern.calls[0]]),
                "stop": line.stops.ids[run.pattern.calls[0]],
                "pattern": run.pattern.name,
                "vehicle": run.vehicle.name,
            }
            for run in timetable
        ]

    return {
        "line": line.name,
        "day": study.day.isoformat(),
        "form": study.form,
        "departures": listed(study.timetables[PLAN]),
        "spent": sum(
            problem.service.cost(run.pattern, run.vehicle) for run in study.timetables[PLAN]
        ),
        "budget": problem.service.budget,
        "patterns": {p.name: [line.stops.ids[stop] for stop in p.calls] for p in line.patterns},
        "solver": {
            "objective": solved.cost,
            "bound": solved.bound,
            "gap": solved.gap,
            "timed_out": solved.timed_out,
            "seconds": solved.seconds,
            "departures": listed(solved.timetable),
        },
        "planning": study.planning.scores(),
        "test_days": [day.isoformat() for day in study.test_days],
        "test": study.test.scores() if study.test else None,
    }
