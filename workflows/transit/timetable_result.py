"""What `timetable` gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from fleetcast.datamodules.transit.gtfs_export import stop_times, write_feed
from fleetcast.datamodules.transit.gtfs_line import Schedule
from fleetcast.domain.storage import as_json
from fleetcast.domain.studies import PLAN, TimetableStudy
from fleetcast.domain.transit import Timetable, peak_vehicles, vehicle_hours
from fleetcast.optim.timetable.problem import TimetableProblem
from fleetcast.report.html import Page
from fleetcast.report.timetable import timetable_sections
from fleetcast.workflows.reported import Reported


@dataclass(frozen=True, eq=False, repr=False)
class TimetableResult(Reported):
    _study: TimetableStudy
    _problem: TimetableProblem
    _schedule: Schedule
    _timezone: str
    _worst_case: float | None  # the robust form's objective
    notes: tuple[str, ...]

    @property
    def departures(self) -> pl.DataFrame:
        """A row for each departure, with its first stop, pattern and vehicle type."""
        return pl.DataFrame(self.to_dict()["departures"])

    @property
    def stop_times(self) -> pl.DataFrame:
        """A row for each call: those of `timetable.csv`."""
        study, plan = self._study, self._study.timetables[PLAN]
        return stop_times(study.line, plan, study.window, study.day, self._timezone)

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        content = _content(self._study, self._problem)
        if self._worst_case is not None:
            content["solver"]["worst_case_objective"] = self._worst_case
        return as_json(content | {"notes": self.notes})

    def write_gtfs(self, path: str | Path) -> None:
        """Write the plan as a complete GTFS feed, in a zip."""
        study, plan = self._study, self._study.timetables[PLAN]
        write_feed(path, self._schedule, plan, study.window, study.day, self._timezone)

    def _draw(self) -> Page:
        title = f"A timetable for {self._study.line.name}"
        return Page(title, timetable_sections(self._study), self.notes)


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
        "supply": {
            name: {
                "departures": len(timetable),
                "vehicle_hours": vehicle_hours(timetable),
                "peak_vehicles": peak_vehicles(timetable),
            }
            for name, timetable in study.timetables.items()
        },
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
