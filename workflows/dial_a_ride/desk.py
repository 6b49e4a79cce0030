"""What taking bookings for a day needs: the keys, the vehicles, and the drives."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fleetcast.datamodules.geography.drives import Drives
from fleetcast.datamodules.readers.bookings import Service
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.bookings import Vehicle
from fleetcast.domain.clock import DAY
from fleetcast.workflows.data_settings import DataSettings, for_files
from fleetcast.workflows.dial_a_ride.area import drives_for
from fleetcast.workflows.dial_a_ride.settings import DialARideSettings


@dataclass(frozen=True, eq=False)
class Desk:
    settings: DialARideSettings
    data_keys: Mapping[str, Any]
    vehicles: Sequence[Vehicle]
    day: str | None

    @cached_property
    def data(self) -> DataSettings:
        return for_files(self.data_keys)

    @cached_property
    def drives(self) -> Drives:
        travel, files = self.settings.travel, self.data.files
        return drives_for(self.vehicles, self.day, travel, files, self._road_reader)

    @property
    def assumptions(self) -> Collection[str]:
        """On the drives, once they have been asked for."""
        return self._road_reader.notes

    @property
    def service(self) -> Service:
        """The small hours are of the night after the day, where only its late shifts cover them."""
        first = min(each.shift[0] for each in self.vehicles)
        last = max(each.shift[1] or 0 for each in self.vehicles)
        return Service(self.day, self.data.files.timezone, max(min(first, last - DAY), 0), first)

    @cached_property
    def _road_reader(self) -> Reader:
        return self.data.reader()
