"""The days on which the services of a GTFS feed run."""

from collections.abc import Collection
from datetime import date

import numpy as np

from fleetcast.datamodules.transit.gtfs_files import FeedFiles, cells_of, choice_of, dates_of

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MARGIN_DAYS = 30  # from the years 1 and 9999, so that the days around a day can be written


class ServiceCalendar:
    def __init__(self, files: FeedFiles):
        self._weekly: list[tuple[str, date, date, np.ndarray]] = []
        self._exceptions: dict[date, dict[str, bool]] = {}  # whether a service is added
        if (table := files.optional("calendar")) is not None:
            days = np.array([choice_of(table, name, "1", "0") for name in WEEKDAYS]).T
            dates = dates_of(table, "start_date"), dates_of(table, "end_date")
            self._weekly = list(zip(cells_of(table, "service_id"), *dates, days, strict=True))
        if (table := files.optional("calendar_dates")) is not None:
            columns = cells_of(table, "service_id"), choice_of(table, "exception_type", "1", "2")
            for day, service, added in zip(dates_of(table, "date"), *columns, strict=True):
                self._exceptions.setdefault(day, {})[service] = added

    def services_on(self, day: date) -> set[str]:
        running = {
            name
            for name, first, last, days in self._weekly
            if first <= day <= last and days[day.weekday()]
        }
        changes = self._exceptions.get(day, {})
        return {name for name in running | set(changes) if changes.get(name, True)}

    def days(self, services: Collection[str]) -> list[date]:
        """Days on which some of these run: the first, the last, and the first of each mix of them.

        Weeks repeat between the dates that the calendar names, so it looks only around those.
        """
        wanted = set(services)
        named = {day for day, changes in self._exceptions.items() if wanted & set(changes)}
        named |= {day for name, *ends, _ in self._weekly if name in wanted for day in ends}
        near = {day.toordinal() + days for day in named for days in range(-7, 8)}
        first, last = MARGIN_DAYS, date.max.toordinal() - MARGIN_DAYS
        near |= {*range(first, first + 7), *range(last - 7, last)}
        dates = (date.fromordinal(n) for n in sorted(near) if first <= n < last)
        return [day for day in dates if wanted & self.services_on(day)]
