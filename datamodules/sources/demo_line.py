"""A synthetic bus line and synthetic riders, so that `timetable` runs without any file."""

from datetime import timedelta

import numpy as np

from fleetcast.datamodules.demand.pairs import pair_label
from fleetcast.datamodules.size_limits import check_series
from fleetcast.datamodules.sources.demo import CENTRE, FIRST_DAY, KM_PER_DEGREE
from fleetcast.domain.bounds import Count, Positive, PositiveCount
from fleetcast.domain.clock import DAY, HOUR, Calendar, midnight
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.geography import Zones
from fleetcast.domain.transit import Line

STOPS = (
    *("Larch End", "Hazel Fields", "Elm Hill", "Birch Park", "Rowan Cross", "Oak Lane"),
    *("Maple Market", "Cedar Road", "Willow Bridge", "Alder Square", "Old Mill", "Harbour"),
)
PATTERNS = {"express": ["1", "5", "7", "10", "12"], "short turn": ["5..10"]}
SPACING_KM = 1.2
NOTE = "The riders are synthetic: the figures say nothing about any real line."


def demo_stops() -> Zones:
    lon = CENTRE[0] + SPACING_KM * np.arange(len(STOPS)) / KM_PER_DEGREE[0]
    ids = tuple(str(stop + 1) for stop in range(len(STOPS)))
    return Zones(ids, STOPS, lon, np.full(len(STOPS), CENTRE[1]))


def demo_riders(
    line: Line,
    days: PositiveCount = 28,
    daily_trips: Positive = 20_000,
    seed: Count = 0,
    interval: PositiveCount = 300,
    timezone: str = "America/New_York",
) -> Dataset:
    """Half of `daily_trips` ride down the line, mostly between stops that many patterns serve.

    The size and the time of the rush hours vary from day to day.
    """
    random = np.random.default_rng(seed)
    origin, destination = np.triu_indices(len(line.stops), 1)
    check_series(days * DAY // interval, len(origin), "data.days")
    served = np.mean([np.isfinite(pattern.departure) for pattern in line.patterns], axis=0)
    size = (served + 0.05) ** 2 * random.lognormal(0, 0.3, len(served))
    share = size[origin] * size[destination] / (size[origin] @ size[destination])

    start, end = (midnight(FIRST_DAY + timedelta(days=n), timezone) for n in (0, days))
    calendar = Calendar.at(np.arange(start, end, interval), timezone)
    day = (calendar.day - calendar.day[0]).astype(int)
    hour = (calendar.second + interval / 2 + random.normal(0, 300, days)[day])[:, None] / HOUR
    hour = hour - line.offset[origin] / HOUR
    rush = sum(np.exp(-((hour - peak) ** 2) / 0.5) for peak in (8, 17.5))
    per_hour = 0.03 + 0.11 * rush * (calendar.weekday[:, None] < 5)  # of a weekday's riders
    busy = random.lognormal(0, 0.1, days)[day, None]
    counts = random.poisson(daily_trips / 2 * share * per_hour * busy * interval / HOUR)
    ids = line.stops.ids
    labels = tuple(pair_label(ids[o], ids[d]) for o, d in zip(origin, destination, strict=True))
    observed = np.ones(len(counts), dtype=bool)
    demand = DemandSeries(labels, start, interval, timezone, counts.astype(np.float32), observed)
    return Dataset("synthetic riders", demand, None, synthetic=True, notes=(NOTE,))
