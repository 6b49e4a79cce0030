"""A line, its stopping patterns and its own timetable, from the trips of a GTFS feed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from fleetcast.datamodules.transit.gtfs import Feed, Row, Trip
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones
from fleetcast.domain.transit import Line, Pattern, Window

LATER = 2 * HOUR  # trips this long after the window take the riders whom it leaves
MOST_LATER = 10
RAIL_TYPES = (1, 2, 12, *range(100, 200), *range(400, 500))  # metro, rail, monorail

Visit = tuple[str, int]  # a station, and how often the trip was there before
Calls = tuple[Visit, ...]


@dataclass(frozen=True)
class Schedule:
    """A line on one service day, and what a feed says of it."""

    line: Line
    day: date | None = None
    trips: tuple[tuple[float, Pattern], ...] = ()  # by line time, each with its own run times
    later: tuple[tuple[float, Pattern], ...] = ()
    rail: bool = False
    direction: int = 0
    agencies: tuple[Row, ...] = ()
    routes: tuple[Row, ...] = ()


def busiest_day(feed: Feed, trips: Sequence[Trip], weekdays: Collection[int]) -> date:
    """The first of the feed's days with most trips."""
    per_service = Counter(trip.service for trip in trips)
    days = [day for day in feed.days() if day.weekday() in weekdays] or feed.days()
    if not days:
        raise InputError("the feed's calendar is empty", source=feed.source)
    return max(days, key=lambda day: sum(per_service[name] for name in feed.services_on(day)))


def schedule_of(
    feed: Feed, trips: Sequence[Trip], day: date, window: Window, branches: bool
) -> Schedule:
    """On offer are the window's patterns, each route's commonest, and the one with most stops."""
    services = feed.services_on(day)
    if not any(trip.service in services for trip in trips):
        days = feed.days() or [day]
        mend = f"Choose another day=; the calendar runs from {days[0]} to {days[-1]}."
        raise InputError(f"the line has no trip on {day}", source=feed.source, mend=mend)
    today = {trip.stops for trip in trips if trip.service in services}
    opens, closes = window.start - LATER, window.start + window.length + LATER
    running = [
        trip
        for trip in feed.running(trips, day)
        if trip.stops in today or (trip.arrival[-1] > opens and trip.departure[0] < closes)
    ]
    alike: dict[Calls, list[Trip]] = defaultdict(list)
    for trip in running:
        alike[_calls(feed, trip)].append(trip)
    offsets = _offsets(feed, alike, branches)

    timed = sorted(
        ((*_placed(trip, calls, offsets), calls) for calls, some in alike.items() for trip in some),
        key=lambda entry: entry[0],
    )
    inside = [entry for entry in timed if 0 < entry[0] - window.start <= window.length]
    if not inside:
        period = " to ".join(window.clock(time, False) for time in (0, window.length))
        cause = f"no trip leaves from {period} on {day}"
        raise InputError(cause, source=feed.source, mend="Choose another start= and end=.")
    later = [entry for entry in timed if closes - LATER < entry[0] <= closes][:MOST_LATER]
    routes_of = {c: alike[c][0].route for c in sorted(alike, key=lambda c: -len(alike[c]))}
    commonest = {route: calls for calls, route in reversed(routes_of.items())}
    wanted = {max(alike, key=len), *commonest.values(), *(calls for _, _, calls in inside)}
    offered, names = [calls for calls in routes_of if calls in wanted], _names(feed, routes_of)
    patterns = []
    for calls in offered:
        its = [own for _, own, same in inside if same == calls]
        patterns.append(_typical(names[calls], its or [own for _, own, c in timed if c == calls]))

    routes = [feed.routes[route] for route in dict.fromkeys(trip.route for trip in running)]
    stops, aliases = _stops(feed, list(offsets), alike)
    title = listing((feed.route_name(route["route_id"]) for route in routes), 4)
    line = Line(title, stops, np.array(list(offsets.values())), tuple(patterns), aliases)
    own, after = (
        tuple((time - window.start, replace(own, name=names[calls])) for time, own, calls in some)
        for some in (inside, later)
    )
    rail = any(route["route_type"] in map(str, RAIL_TYPES) for route in routes)
    return Schedule(
        line, day, own, after, rail, agencies=tuple(feed.agencies), routes=tuple(routes)
    )


def _station(feed: Feed, stop: str) -> str:
    return feed.stops[stop].get("parent_station") or stop


def _calls(feed: Feed, trip: Trip) -> Calls:
    stations = [_station(feed, stop) for stop in trip.stops]
    return tuple((name, stations[:place].count(name)) for place, name in enumerate(stations))


def _offsets(feed: Feed, alike: dict[Calls, list[Trip]], branches: bool) -> dict[Visit, float]:
    """The stops in running order, timed by the slowest chain of typical runs between them."""
    runs: dict[Visit, dict[Visit, list[float]]] = defaultdict(lambda: defaultdict(list))
    for calls, trips in alike.items():
        seconds = np.diff([trip.departure for trip in trips]).T
        for (before, after), taken in zip(pairwise(calls), seconds, strict=True):
            runs[after][before].extend(taken)
    routes = listing(dict.fromkeys(feed.route_name(trips[0].route) for trips in alike.values()), 12)
    mend = "Choose routes with line.routes=[A,B], and a direction with line.direction."
    try:
        order = list(TopologicalSorter(runs).static_order())
    except CycleError:
        cause = f"the trips of {routes} pass their stops in different orders"
        raise InputError(cause, source=feed.source, mend=mend) from None
    if not branches and any(before not in runs[after] for before, after in pairwise(order)):
        raise InputError(f"{routes} are not one unbranched line", source=feed.source, mend=mend)
    offsets: dict[Visit, float] = {}
    for stop in order:
        ways = (offsets[before] + max(np.median(taken), 1) for before, taken in runs[stop].items())
        offsets[stop] = round(max(ways, default=0))
    terminal = Counter(calls[0] for calls, trips in alike.items() for _ in trips).most_common(1)[0][
        0
    ]
    return {
        stop: float(offsets[stop] - offsets[terminal])
        for stop in sorted(order, key=offsets.__getitem__)
    }


def _placed(trip: Trip, calls: Calls, offsets: dict[Visit, float]) -> tuple[float, Pattern]:
    """A trip's time at the main terminal, or that which its next call implies, and its pattern."""
    anchor = next((place for place, stop in enumerate(calls) if offsets[stop] >= 0), len(calls) - 1)
    time = float(trip.departure[anchor] - offsets[calls[anchor]])
    position = {stop: place for place, stop in enumerate(offsets)}
    times = np.full((2, len(offsets)), np.nan)
    times[:, [position[stop] for stop in calls]] = trip.arrival - time, trip.departure - time
    return time, Pattern("", times[0], times[1], trip.route)


def _typical(name: str, trips: Sequence[Pattern]) -> Pattern:
    arrival, departure = np.median([(trip.arrival, trip.departure) for trip in trips], 0).round()
    return Pattern(name, arrival, departure, trips[0].route)


def _names(feed: Feed, routes: dict[Calls, str]) -> dict[Calls, str]:
    """The route's name, with a number from its second pattern on."""
    seen: Counter[str] = Counter()
    names = {}
    for calls, route in routes.items():
        name = feed.route_name(route)
        seen[name] += 1
        names[calls] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return names


def _stops(
    feed: Feed, visits: Sequence[Visit], alike: dict[Calls, list[Trip]]
) -> tuple[Zones, tuple[tuple[str, ...], ...]]:
    """Each station's usual platform, and the ids of the station and of its other platforms."""
    platforms: dict[Visit, Counter[str]] = defaultdict(Counter)
    for calls, trips in alike.items():
        for trip in trips:
            for visit, stop in zip(calls, trip.stops, strict=True):
                platforms[visit][stop] += 1
    ids = tuple(platforms[visit].most_common(1)[0][0] for visit in visits)
    names = tuple(feed.stops[stop].get("stop_name") or stop for stop in ids)
    try:
        lon, lat = np.array(
            [[float(feed.stops[s][k]) for s in ids] for k in ("stop_lon", "stop_lat")]
        )
    except (KeyError, ValueError):
        raise InputError("a stop has no stop_lon and stop_lat", source=feed.source) from None
    related: dict[str, list[str]] = defaultdict(list)
    for stop, row in feed.stops.items():
        for key in (_station(feed, stop), row.get("stop_name", "")):
            related[key] += filter(None, (stop, row.get("stop_code")))
    aliases = (
        related[station] + related[name] for (station, _), name in zip(visits, names, strict=True)
    )
    return Zones(ids, names, lon, lat), tuple(tuple(dict.fromkeys(some)) for some in aliases)
