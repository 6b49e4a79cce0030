"""All lines of a GTFS feed, as they run in some periods of one day."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_line import busiest_day
from fleetcast.datamodules.transit.gtfs_trips import Trip
from fleetcast.domain.clock import DAY, WEEKDAYS
from fleetcast.domain.errors import InputError, counted, listing
from fleetcast.domain.feeders import Lines, Period

LEAST_RUN = 60.0  # seconds, so that no run is free


def read_lines(feed: Feed, day: date | None, periods: Sequence[Period]) -> tuple[Lines, date]:
    """And their day, by default the weekday with most trips. A run counts where it sets out."""
    trips = feed.all_trips()
    day = day or busiest_day(feed, trips, WEEKDAYS["weekdays"])
    by_route: dict[str, list[Trip]] = defaultdict(list)
    for trip in feed.running(trips, day):
        if 0 <= trip.departure[0] < max(DAY, periods[-1][1]):
            by_route[trip.route].append(trip)
    ids = [route for route in feed.routes if route in by_route]
    runs = np.array([[len(_within(by_route[x], [period])) for x in ids] for period in periods])
    if not runs.any():
        mend = "Choose another day= or other periods=."
        raise InputError(f"no trip sets out in the periods on {day}", source=feed.source, mend=mend)
    if idle := [feed.route_name(route) for route in feed.routes if route not in by_route]:
        feed.files.note(f"Left out, with no trip on {day}: route {listing(idle, 8)}.")

    line_of, patterns, seconds, others = [], [], [], 0
    for line, route in enumerate(ids):
        own = _within(by_route[route], periods) or by_route[route]
        seconds.append(np.mean([trip.arrival[-1] - trip.departure[0] for trip in own]))
        for way in feed.by_direction(own):
            stops, count = Counter(trip.stops for trip in way).most_common(1)[0]
            others += (len(way) - count) * bool(runs[:, line].any())
            line_of.append(line)
            patterns.append([trip for trip in way if trip.stops == stops])
    if others:
        feed.files.note(
            f"Each line is taken to make its commonest stops in each direction; of today's "
            f"{counted(runs.sum(), 'run')}, {others:,} make others."
        )
    times = [np.median([x.arrival - x.arrival[0] for x in alike], 0) for alike in patterns]
    lines = Lines(
        ids=tuple(ids),
        names=tuple(map(feed.route_name, ids)),
        rail=np.array([feed.is_rail(route) for route in ids]),
        runs=runs,
        run_seconds=np.maximum(seconds, LEAST_RUN),
        line_of=np.array(line_of),
        pattern_of=np.repeat(np.arange(len(times)), list(map(len, times))),
        points=np.concatenate([feed.positions(alike[0].stops) for alike in patterns]),
        time=np.concatenate(times).astype(float),
        closed=np.concatenate([_closed(alike[0]) for alike in patterns], 1),
    )
    return lines, day


def _within(trips: Sequence[Trip], periods: Sequence[Period]) -> list[Trip]:
    return [x for x in trips if any(start <= x.departure[0] < end for start, end in periods)]


def _closed(trip: Trip) -> np.ndarray:
    closed = trip.closed.copy()
    closed[0, -1] = closed[1, 0] = True
    return closed
