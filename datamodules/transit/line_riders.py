"""A line's riders, from counts or forecasts by origin-destination pair."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fleetcast.datamodules.demand.counting import stamp_step
from fleetcast.datamodules.demand.pairs import pair_ends
from fleetcast.datamodules.readers.values import loose_id
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones
from fleetcast.domain.intensity import Intensity
from fleetcast.domain.spreading import shape_in
from fleetcast.domain.transit import Line, Riders, Window


@dataclass(frozen=True)
class LinePairs:
    """The series that run down a line, and how their clock relates to line time."""

    series: np.ndarray  # [kept] positions among all series
    pair: np.ndarray  # [kept] several series may be one pair, as when platforms have own ids
    origin: np.ndarray  # [pair] stop positions
    destination: np.ndarray
    lag: np.ndarray  # [pair] seconds from line time to the stamp
    off_line: np.ndarray  # [series] whether an end is no stop of the line
    unjoined: np.ndarray  # [series] whether it runs down the line, and no pattern takes it

    @classmethod
    def match(
        cls, line: Line, labels: Sequence[str], places: Zones | None, at_exit: bool
    ) -> "LinePairs":
        """Match ends by id, or else by name.

        Where the line has a stop twice, riders take the shortest ride on the first pattern that
        serves them.
        """
        ends = [pair_ends(label) for label in labels]
        stops = _stops_of(line, {end for pair in ends for end in pair}, places)
        first = _first_patterns(line)

        def ride(origin: str, destination: str) -> tuple[int, int]:
            return min(
                product(stops[origin], stops[destination]),
                key=lambda at: (at[0] >= at[1], first[at], line.offset[at[1]] - line.offset[at[0]]),
                default=(-1, -1),
            )

        found = np.array([ride(*pair) for pair in ends])
        off_line = found.min(1) < 0
        moves = np.array([origin != destination for origin, destination in ends])
        down = ~off_line & moves & (found[:, 0] < found[:, 1])
        unjoined = down & (first[found[:, 0], found[:, 1]] == len(line.patterns))
        series = np.flatnonzero(down & ~unjoined)
        if unjoined.any() and not len(series):
            raise InputError(
                f"no pattern lets riders on and off for {listing(np.array(labels)[unjoined], 3)}",
                mend="Check line.routes, and the feed's pickup_type and drop_off_type.",
            )
        if not len(series):
            raise InputError(
                f"no trip runs down the line: the demand has {listing(labels, 3)}, and the line "
                f"runs from {line.stops.names[0]} ({line.stops.ids[0]}) to {line.stops.names[-1]}",
                mend="Use the same stop ids or names in both, and check line.direction.",
            )
        pairs, pair = np.unique(found[series], axis=0, return_inverse=True)
        origin, destination = pairs.T
        lag = line.offset[destination if at_exit else origin]
        return cls(series, pair, origin, destination, lag, off_line, unjoined)

    def bins(self, window: Window, opens: int, start: int, interval: int) -> range:
        """The bins, of a grid from `start`, that hold the riders of a window opening at `opens`."""
        first, last = opens + self.lag.min() - start, opens + window.length + self.lag.max() - start
        return range(int(first // interval), int(-(-last // interval)))

    def spread(
        self,
        counts: np.ndarray,
        start: int,
        interval: int,
        window: Window,
        shape: Intensity | None = None,
    ) -> Riders:
        """Spread [scenario, bin, series] counts, from `start` in line time, over steps.

        They follow the `shape` of those bins and the kept series; without one, evenly.
        """
        edges = self.lag[:, None] + window.step * np.arange(window.steps + 1) - start
        bins = np.arange(counts.shape[1])[:, None]
        passed = (edges[:, None] / interval - bins).clip(0, 1)[self.pair]  # [kept, bin, edge]
        if shape is not None:
            passed = shape.share_by(bins, np.arange(len(passed))[:, None, None], passed)
        riders = np.zeros((len(counts), len(self.lag), window.steps))
        spread = np.einsum("sbk,kbt->skt", counts[..., self.series], np.diff(passed).clip(0))
        np.add.at(riders.swapaxes(0, 1), self.pair, spread.swapaxes(0, 1))
        return Riders(self.origin, self.destination, window.step, riders)

    def on_days(
        self, demand: DemandSeries, window: Window, opens: Sequence[int], flat: bool = False
    ) -> Riders:
        """The riders of the windows that open at these instants."""
        days = [np.zeros((0, len(self.lag), window.steps))]
        for instant in opens:
            bins = self.bins(window, instant, demand.start, demand.interval)
            start = demand.start + bins.start * demand.interval - instant
            shape = None if flat else shape_in(demand, bins, self.series)
            riders = self.spread(demand.counts[None, bins], start, demand.interval, window, shape)
            days.append(riders.counts)
        return Riders(self.origin, self.destination, window.step, np.concatenate(days))


def at_own_interval(demand: DemandSeries) -> DemandSeries:
    """Rebin counts that are coarser than their bins, as hourly ones in bins of 5 minutes."""
    step = stamp_step(demand.times[demand.counts.any(1)], demand.timezone)
    step = step if step == DAY else min(step, HOUR)
    if step <= demand.interval or step % demand.interval:
        return demand
    per_bin = step // demand.interval
    starts = np.flatnonzero(demand.calendar.second % step == 0)[0] + per_bin * np.arange(
        len(demand) // per_bin
    )
    starts = starts[starts < len(demand)]
    counts, observed = np.add.reduceat(demand.counts, starts), demand.observed[starts]
    start = int(demand.time_of(starts[0]))
    return replace(demand, start=start, interval=step, counts=counts, observed=observed)


def _first_patterns(line: Line) -> np.ndarray:
    """[from, to]: the first pattern that takes riders between them, or the number of patterns."""
    serves = np.array([np.isfinite(p.boarding[:, None] + p.alighting) for p in line.patterns])
    return np.where(serves.any(0), serves.argmax(0), len(serves))


def _stops_of(line: Line, zones: set[str], places: Zones | None) -> dict[str, list[int]]:
    """The positions on the line of each zone of the demand."""
    by_id, by_alias, by_name = (defaultdict[str, list[int]](list) for _ in range(3))
    for stop in range(len(line.stops)):
        by_id[loose_id(line.stops.ids[stop])].append(stop)
        by_name[loose_id(line.stops.names[stop])].append(stop)
        for alias in line.aliases[stop] if line.aliases else ():
            by_alias[loose_id(alias)].append(stop)
    names = dict(zip(places.ids, places.names, strict=True)) if places else {}
    keys = {zone: (loose_id(zone), loose_id(names.get(zone, zone))) for zone in zones}
    return {
        zone: by_id[key] or by_alias[key] or by_name[key] or by_name[name]
        for zone, (key, name) in keys.items()
    }
