"""What `dialaride` gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.datamodules.readers.plan_file import plan_content
from fleetcast.domain.checks import checked
from fleetcast.domain.day_plan import DayPlan, Quote
from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import write_json
from fleetcast.report.dial_a_ride import plan_sections, plan_summary, quote_summary
from fleetcast.report.html import Page
from fleetcast.workflows.dial_a_ride import tables
from fleetcast.workflows.dial_a_ride.desk import Desk
from fleetcast.workflows.dial_a_ride.late import with_late
from fleetcast.workflows.dial_a_ride.now import time_now
from fleetcast.workflows.dial_a_ride.settings import Now
from fleetcast.workflows.reported import Reported

Late = TableLike | Mapping[str, Any]  # a table, or one booking by its columns


@dataclass(frozen=True, eq=False, repr=False)
class DialARideResult(Reported):
    """A day's plan. It never changes: `add` gives another."""

    _plan: DayPlan
    _desk: Desk | None  # None for an instance
    _quotes: tuple[Quote, ...] = ()
    _quoted: DayPlan | None = None  # the plan that they would give, if they were not added

    @property
    def stops(self) -> pl.DataFrame:
        """Each driver's stop list: the rows of `stops.csv`."""
        return tables.stop_list(self._plan)

    @property
    def riders(self) -> pl.DataFrame:
        """Each served booking's vehicle and times: the rows of `riders.csv`."""
        return tables.rider_times(self._plan)

    @property
    def refused(self) -> pl.DataFrame:
        """Each other booking's reason: the rows of `refused.csv`."""
        return tables.refusal_list(self._plan)

    @property
    def quotes(self) -> pl.DataFrame:
        """The answers to the late bookings that gave this result: the rows of `quotes.csv`."""
        return tables.quote_list(self._quoted or self._plan, self._quotes)

    @property
    def notes(self) -> tuple[str, ...]:
        return (self._quoted or self._plan).notes

    def add(self, bookings: Late, now: Now = None) -> "DialARideResult":
        """The plan with those late bookings that fit. What began before `now` stays as it is."""
        if self._desk is None:
            raise InputError("a published instance takes no late bookings")
        table = pl.DataFrame([dict(bookings)]) if isinstance(bookings, Mapping) else bookings
        time = time_now(checked(now, Now, "now"), self._plan.now, self._desk.service)
        plan, quotes = with_late(self._plan, self._desk, table, time)
        return DialARideResult(plan, self._desk, tuple(quotes))

    def quote(self, bookings: Late, now: Now = None) -> pl.DataFrame:
        """What `add` would answer: a vehicle, times and added km, or the reason why not."""
        return self.add(bookings, now).quotes

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        return plan_content(self._plan)

    def save(self, path: str | Path = "plan.json") -> Path:
        """Write the plan, which `dialaride(plan=path)` loads."""
        write_json(Path(path), self.to_dict())
        return Path(path).expanduser()

    def sentences(self) -> list[str]:
        return [*self.notes, *self._summary()]

    def _summary(self) -> list[str]:
        answers = quote_summary(self._quoted or self._plan, self._quotes, self._quoted is None)
        return [*plan_summary(self._plan, {each.booking for each in self._quotes}), *answers]

    def _draw(self) -> Page:
        plan = self._plan
        stops = [np.array(plan.places(run)) for run in plan.routes]
        ways, streets = [np.stack([each[:-1], each[1:]], 1) for each in stops], None
        if self._desk and (drives := self._desk.drives).roads is not None:
            ways, streets = drives.paths(stops), drives.streets
        title = f"Dial-a-ride plan for {plan.name}" + (f", day {plan.day}" if plan.day else "")
        return Page(title, plan_sections(plan, ways, streets, self._summary()), self.notes)


def only_quoted(result: DialARideResult, bookings: Late, now: Now) -> DialARideResult:
    """The same plan, with the answers that those bookings would get."""
    added = result.add(bookings, now)
    return DialARideResult(result._plan, result._desk, added._quotes, added._plan)
