"""A day's requests on the street map: replayed trips, or counts with modelled destinations."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.city import City
from fleetcast.domain.clock import HOUR
from fleetcast.domain.demand import DemandSeries, Trips
from fleetcast.domain.spreading import LONGEST_FLAT_BIN, shape_in, shape_of
from fleetcast.domain.trip_ends import likely_ends, random_ends

STAMP_RESOLUTIONS = (HOUR, 1800, 900, 600, 300, 60)  # seconds
OWN = ("party", "pickup_within", "max_delay")


@dataclass(frozen=True)
class Requests:
    """In time order."""

    time: np.ndarray  # [request] Unix seconds
    origin: np.ndarray  # [request] nodes
    destination: np.ndarray
    origin_zone: np.ndarray
    destination_zone: np.ndarray
    recorded_s: np.ndarray | None = None  # what the real ride took; no operator may read it
    party: np.ndarray | None = None  # these three as in `Trips`
    pickup_within: np.ndarray | None = None
    max_delay: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.time)

    def own(self, name: str, default: float) -> np.ndarray:
        """One of the `OWN` columns, with the default for a request that has no value."""
        values = getattr(self, name)
        return np.full(len(self), default) if values is None else np.nan_to_num(values, nan=default)


def replayed(trips: Trips, city: City, end: int, random: np.random.Generator) -> Requests:
    """Rounded stamps are spread over their minute, or whatever they were rounded to.

    That is done evenly up to a quarter of an hour, and beyond it along the curve of their counts.
    """
    stamps = trips.time
    offsets = stamps - stamps[:1] // 900 * 900  # every time zone is whole quarter hours from UTC
    width = next((width for width in STAMP_RESOLUTIONS if _on_grid(offsets, width)), 1)
    first, last = np.searchsorted(stamps, stamps), np.searchsorted(stamps, stamps, "right")
    order = np.lexsort((random.random(len(stamps)), stamps))
    share = (np.arange(len(stamps)) - first + 0.5) / (last - first)
    if width > LONGEST_FLAT_BIN:
        bins = ((stamps - stamps[0]) // width).astype(int)
        share = shape_of(np.bincount(bins)[:, None]).part_with(bins, np.zeros_like(bins), share)
    time = stamps + share * np.minimum(width, end - stamps)
    start, stop = (likely_ends if city.speeds else random_ends)(trips, city.streets, random)
    recorded = np.full(len(trips), np.nan) if trips.seconds is None else trips.seconds
    zones = trips.origin.astype(np.int64), trips.destination.astype(np.int64)
    own = {name: values[order] for name in OWN if (values := getattr(trips, name)) is not None}
    return Requests(time, *(values[order] for values in (start, stop, *zones, recorded)), **own)


def modelled(
    demand: DemandSeries, city: City, start: int, end: int, random: np.random.Generator
) -> Requests:
    """Each counted pickup at a random time in its bin, to a destination drawn from the shares.

    In a bin of over a quarter of an hour, times follow the curve through the day's counts.
    """
    span = range(max(demand.bin_of(start), 0), min(demand.bin_of(end - 1) + 1, len(demand)))
    bins = np.arange(span.start, span.stop)
    counts = np.floor(demand.counts[bins] + random.random((len(bins), len(demand.zones))))
    row, origin = np.divmod(
        np.repeat(np.arange(counts.size), counts.ravel().astype(int)), counts.shape[1]
    )
    part = random.random(len(row))
    if (shape := shape_in(demand, span)) is not None:
        part = shape.part_with(row, origin, part)
    time = demand.time_of(bins[row]) + demand.interval * part
    hour, destination = demand.calendar.hour[bins[row]], np.empty_like(origin)
    cells = hour * len(demand.zones) + origin
    by_cell = np.argsort(cells, kind="stable")
    for members in (
        np.split(by_cell, np.flatnonzero(np.diff(cells[by_cell])) + 1) if len(row) else ()
    ):
        shares = city.travel.destinations_at(hour[members[0]])
        assert shares is not None
        chance = shares[origin[members[0]]].astype(float)
        destination[members] = random.choice(len(chance), len(members), p=chance / chance.sum())

    order = np.argsort(time, kind="stable")
    order = order[(time[order] >= start) & (time[order] < end)]
    origin, destination = origin[order], destination[order]
    nodes = (city.streets.random_nodes(zones, random) for zones in (origin, destination))
    return Requests(time[order], *nodes, origin, destination)  # type: ignore[call-arg]


def _on_grid(offsets: np.ndarray, width: int) -> bool:
    """Whether stamps are rounded to `width`. A handful could be so by chance, beyond the minute."""
    if width > 60 and len(np.unique(offsets)) < 3:
        return False
    return not ((offsets - offsets[:1] * (width > 900)) % width).any()
