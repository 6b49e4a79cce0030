"""Which columns say when each table's rides ended. Nothing about them is an error."""

import numpy as np

from fleetcast.datamodules.demand.counting import stamp_step
from fleetcast.datamodules.demand.ending import Ending
from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.measures import Measure
from fleetcast.datamodules.demand.moments import Moment
from fleetcast.datamodules.demand.records import Records
from fleetcast.datamodules.demand.ride_columns import Judged, RideSearch
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError, listing


def find_endings(records: Records) -> dict[Layout, Ending]:
    """Of the tables of single trips that say where and when they ended."""
    judged: Judged = {}
    endings, lacking = {}, dict[str, list[str]]()
    for layout in sorted(records.layouts, key=lambda each: -len(each.table.sample)):
        if layout.has_counts or not (layout.destination or layout.is_one_series):
            continue
        search = _EndSearch(layout, records, judged)
        if ending := search.ending():
            endings[layout] = ending
        elif search.trouble:
            lacking.setdefault(search.trouble, []).append(layout.table.source)
    for trouble, sources in lacking.items():
        records.reader.note(f"No drop-offs are counted from {listing(sources, 2)}. {trouble}")
    return endings


class _EndSearch(RideSearch):
    """Stamps of the drop-off come first, since a duration may leave out stops or the wait."""

    trouble = ""  # why columns that seem to tell are of no use

    def ending(self) -> Ending | None:
        try:
            return self._ending()
        except InputError as error:
            self.trouble = f"The ends cannot be read from {error}"
            return None

    def _ending(self) -> Ending | None:
        if not (self.matches("dropoff_time") or self.matches("duration")):
            return None
        pickup, timezone = self._tried("pickup_time", self._pickup), self.timezone or "UTC"
        start_step = stamp_step((pickup.sampled(self._time) if pickup else self._time)[0], timezone)
        by_duration = self.table.assigned("duration") and not self.table.assigned("dropoff_time")
        timed = pickup is not None or not self._is_requested
        found: tuple[Moment | Measure, int] | None
        found = None if by_duration and timed else self._stamps(start_step)
        found = found or (self._durations() if timed else None)
        if found is None:
            said = [self.remarks.get(meaning) for meaning in ("dropoff_time", "duration")]
            waits = "A duration runs from the pickup, whose time is unknown."
            waits += " Set data.columns.pickup_time or data.columns.dropoff_time."
            self.trouble = " ".join(filter(None, said)) or waits
            return None
        end, end_step = found
        if max(end_step, start_step) > HOUR:
            self.trouble = "The stamps are rounded to more than an hour."
            return None
        return Ending(end, timezone, pickup, start_step, end_step)

    def _stamps(self, start_step: int) -> tuple[Moment, int] | None:
        """With their rounding. Too few to tell it are taken to be rounded as the starts are."""
        found = self._tried("dropoff_time", lambda name: self._moment(name, "dropoff_time"))
        if found is None:
            return None
        moment, (time, _) = found
        return moment, stamp_step(time, self.timezone or "UTC", otherwise=start_step)

    def _durations(self) -> tuple[Measure, int] | None:
        duration = self._tried("duration", self._duration)
        if duration and not (duration.unit or duration.spelled):
            unknown, distance = duration, self._tried("distance", self._distance)
            duration = self._tried("duration", lambda _: self._judged(unknown, None, distance))
        if duration is None:
            return None
        seconds = duration.read(self.table.sample)
        seconds = seconds[seconds > 0]
        return duration, 60 if len(seconds) and np.mean(seconds % 60 == 0) >= 0.95 else 1
