"""A line, its stopping patterns and its own timetable, from the trips of a GTFS feed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_source import SourceRows, source_rows
from fleetcast.datamodules.transit.gtfs_trips import Trip, trips_named
from fleetcast.datamodules.transit.stop_order import OUT_OF_ORDER, Calls, Run, StopOrder, Visit
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones
from fleetcast.domain.transit import Line, Pattern, Window, day_start

LATER = 2 * HOUR  # trips this long after the window take the riders whom it leaves
MOST_LATER = 10
CHOOSE = "Choose routes with line.routes=[A,B], and a direction with line.direction."

Kind = tuple[Calls, bytes]  # what trips of one pattern share: their calls and boarding rules


@dataclass(frozen=True)
class Schedule:
    """A line on one service day, and what a feed says of it."""

    line: Line
    day: date | None = None
    trips: tuple[tuple[float, Pattern], ...] = ()  # by line time, each with its own run times
    later: tuple[tuple[float, Pattern], ...] = ()
    rail: bool = False
    direction: int = 0
    timezone: str = ""  # a feed's
    source: SourceRows | None = None


@dataclass(frozen=True)
class _Placed:
    time: float  # line time
    pattern: Pattern  # with the trip's own run times
    kind: Kind
    trip: Trip


def busiest_day(feed: Feed, trips: Sequence[Trip], weekdays: Collection[int]) -> date:
    """The first day with most of these trips: one of the `weekdays`, if any has trips."""
    per_service, calendar = Counter(trip.service for trip in trips), feed.calendar
    if not (days := calendar.days(per_service)):
        cause = f"the calendar has no day for the line's services, {listing(per_service)}"
        raise InputError(cause, source=feed.source, mend=CHOOSE)
    days = [day for day in days if day.weekday() in weekdays] or days
    return max(days, key=lambda day: sum(per_service[name] for name in calendar.services_on(day)))


def schedule_of(
    feed: Feed, trips: Sequence[Trip], day: date, window: Window, branches: bool
) -> Schedule:
    """On offer are the window's patterns, each route's commonest, and the one with most stops."""
    alike = _by_kind(feed, _of_the_day(feed, trips, day, window), window, branches)
    offsets = _offsets(alike)
    placed = (_placed(t, kind, offsets, window) for kind, some in alike.items() for t in some)
    timed = sorted(placed, key=lambda one: one.time)
    inside = [one for one in timed if 0 < one.time <= window.length]
    if not inside:
        period = " to ".join(window.clock(time, False) for time in (0, window.length))
        nearest = min(timed, key=lambda one: abs(one.time - window.length / 2)).time
        cause = f"no trip leaves from {period} on {day}"
        mend = f"Choose another start= and end=; the nearest is at {window.clock(nearest, False)}."
        raise InputError(cause, source=feed.source, mend=mend)
    later = [one for one in timed if 0 < one.time - window.length <= LATER][:MOST_LATER]
    routes_of = {k: alike[k][0].route for k in sorted(alike, key=lambda k: -len(alike[k]))}
    commonest = {route: kind for kind, route in reversed(routes_of.items())}
    longest = max(alike, key=lambda kind: len(kind[0]))
    wanted = {longest, *commonest.values(), *(one.kind for one in inside)}
    names, patterns, models = _names(feed, routes_of), [], {}
    for kind in (kind for kind in routes_of if kind in wanted):
        its = [one for one in inside if one.kind == kind] or [o for o in timed if o.kind == kind]
        models[names[kind]] = model = _model([one.trip for one in its], routes_of[kind])
        patterns.append(_typical(names[kind], model.route, [one.pattern for one in its]))

    routes = dict.fromkeys(trip.route for some in alike.values() for trip in some)
    stops, aliases = _stops(feed, list(offsets), alike)
    title = listing(dict.fromkeys(map(feed.route_name, routes)), 4)
    line = Line(title, stops, np.array(list(offsets.values())), tuple(patterns), aliases)
    own, after = (
        tuple((one.time, replace(one.pattern, name=names[one.kind])) for one in some)
        for some in (inside, later)
    )
    rail = any(map(feed.is_rail, routes))
    source = source_rows(feed, models)
    return Schedule(line, day, own, after, rail, timezone=feed.timezone, source=source)


def _of_the_day(feed: Feed, trips: Sequence[Trip], day: date, window: Window) -> list[Trip]:
    """The day's trips, and those of the days around it that are like them or near the window."""
    services = feed.calendar.services_on(day)
    today = {trip.stops for trip in trips if trip.service in services}
    running = [
        trip
        for trip in feed.running(trips, day)
        if _under_way(trip, window.start - LATER, window.start + window.length + LATER)
        or (trip.stops in today and _under_way(trip, -DAY, 2 * DAY))
    ]
    if not running:
        days = feed.calendar.days({trip.service for trip in trips})
        span = f"; its calendar runs from {days[0]} to {days[-1]}" if days else ""
        mend = f"Choose another day={span}."
        raise InputError(f"the line has no trip on {day}", source=feed.source, mend=mend)
    starts = [day_start(day + timedelta(days), feed.timezone) for days in (-1, 0, 1)]
    early, late = np.diff(starts) != DAY
    if (early and window.start < 4 * HOUR) or (late and window.start + window.length > DAY):
        feed.files.note(
            f"The clocks change in this night. As in GTFS, times count from 12 hours before noon "
            f"on {day}, so some differ from the wall clock."
        )
    return running


def _under_way(trip: Trip, start: float, end: float) -> bool:
    return bool(trip.arrival[-1] > start and trip.departure[0] <= end)


def _by_kind(
    feed: Feed, trips: Sequence[Trip], window: Window, branches: bool
) -> dict[Kind, list[Trip]]:
    """The trips that fit one line. Notes name the others, unless they are whole routes."""
    runs: dict[Run, list[Trip]] = defaultdict(list)
    for trip in trips:
        runs[feed.stations(trip)].append(trip)
    period = window.start, window.start + window.length + LATER
    needed = {run for run, some in runs.items() if any(_under_way(t, *period) for t in some)}
    links = Counter(link for trip in trips for link in pairwise(feed.stations(trip)))
    against = {run for run in runs if sum(links[b, a] - links[a, b] for a, b in pairwise(run)) > 0}
    ranked = sorted(runs, key=lambda r: (r not in needed, r in against, -len(runs[r]), -len(r)))
    order = StopOrder(ranked, needed)

    routes = list(dict.fromkeys(trip.route for trip in trips))
    if len(routes) > 1 and not branches and _is_branched(order):
        cause = f"{listing(map(feed.route_name, routes), 12)} are not one unbranched line"
        raise InputError(cause, source=feed.source, mend=CHOOSE)
    fitting = {trip.route for run in order.calls for trip in runs[run]}
    for reason in dict.fromkeys(order.left_out.values()):
        out = [t for run, why in order.left_out.items() if why == reason for t in runs[run]]
        if reason != OUT_OF_ORDER and (others := [t.route for t in out if t.route not in fitting]):
            cause = f"the routes {listing(routes, 12)} are not one unbranched line"
            raise InputError(f"{cause}: on {others[0]}, {reason}", source=feed.source, mend=CHOOSE)
        feed.files.note(f"Left out {trips_named([trip.row for trip in out])}: {reason}.")
    if order.out_of_turn:
        moved = dict.fromkeys(name for some in order.out_of_turn.values() for name in some)
        names = (feed.stops.get(name, {}).get("stop_name") or name for name in moved)
        feed.files.note(
            f"The line has {listing(names, 3)} twice, for the order of "
            f"{trips_named([trip.row for run in order.out_of_turn for trip in runs[run]])}. "
            "Riders use the place that the commonest pattern for their trip has."
        )
    alike: dict[Kind, list[Trip]] = defaultdict(list)
    for trip in trips:
        if calls := order.calls.get(feed.stations(trip)):
            rules = np.r_[trip.closed[0, :-1], trip.closed[1, 1:]]  # the rest bind nobody
            alike[calls, rules.tobytes()].append(trip)
    return alike


def _is_branched(order: StopOrder) -> bool:
    before: dict[Visit, set[Visit]] = defaultdict(set)
    for calls in order.calls.values():
        for one, after in pairwise(calls):
            before[after].add(one)
    stops = list(TopologicalSorter(before).static_order())
    return any(one not in before[after] for one, after in pairwise(stops))


def _offsets(alike: dict[Kind, list[Trip]]) -> dict[Visit, float]:
    """The stops in running order, timed by the slowest chain of typical runs between them.

    Stops that the main terminal does not lead to are timed back from where they join the line.
    """
    taken: dict[tuple[Visit, Visit], list[float]] = defaultdict(list)
    starts: Counter[Visit] = Counter()
    for (calls, _), trips in alike.items():
        starts[calls[0]] += len(trips)
        seconds = np.diff([trip.departure for trip in trips]).T
        for link, some in zip(pairwise(calls), seconds, strict=True):
            taken[link].extend(some)
    into: dict[Visit, dict[Visit, float]] = defaultdict(dict)
    out_of: dict[Visit, dict[Visit, float]] = defaultdict(dict)
    for (before, after), every in taken.items():
        into[after][before] = out_of[before][after] = max(float(np.median(every)), 1)
    order, terminal = list(TopologicalSorter(into).static_order()), starts.most_common(1)[0][0]
    offsets: dict[Visit, float] = {}
    onward = {terminal}
    for stop in order:
        offsets[stop] = round(max((offsets[one] + s for one, s in into[stop].items()), default=0))
        if onward & into[stop].keys():
            onward.add(stop)
    for stop in reversed(order):
        if stop not in onward and out_of[stop]:
            offsets[stop] = round(min(offsets[one] - s for one, s in out_of[stop].items()))
    return {
        stop: float(offsets[stop] - offsets[terminal])
        for stop in sorted(order, key=offsets.__getitem__)
    }


def _placed(trip: Trip, kind: Kind, offsets: dict[Visit, float], window: Window) -> _Placed:
    """A trip at its time at the main terminal, or at that which its next call implies."""
    calls = kind[0]
    anchor = next((place for place, stop in enumerate(calls) if offsets[stop] >= 0), len(calls) - 1)
    time = float(trip.departure[anchor] - offsets[calls[anchor]])
    position = {stop: place for place, stop in enumerate(offsets)}
    at = [position[stop] for stop in calls]
    times, closed = np.full((2, len(offsets)), np.nan), np.zeros((2, len(offsets)), dtype=bool)
    times[:, at], closed[:, at] = (trip.arrival - time, trip.departure - time), trip.closed
    pattern = Pattern("", times[0], times[1], trip.route, closed)
    return _Placed(time - window.start, pattern, kind, trip)


def _typical(name: str, route: str, trips: Sequence[Pattern]) -> Pattern:
    """With mean times, so that as many departures take as many vehicle-hours as the trips did."""
    arrival, departure = np.mean([(trip.arrival, trip.departure) for trip in trips], 0).round()
    return Pattern(name, arrival, departure, route, trips[0].closed)


def _model(trips: Iterable[Trip], route: str) -> Trip:
    """A trip with the commonest platforms and shape, and if possible of that route."""
    same: dict[tuple[object, ...], list[Trip]] = defaultdict(list)
    for trip in trips:
        same[trip.route, trip.stops, trip.row.get("shape_id")].append(trip)
    return max(same.values(), key=lambda some: (some[0].route == route, len(some)))[0]


def _names(feed: Feed, routes: dict[Kind, str]) -> dict[Kind, str]:
    """The route's name, with a number from its second pattern on."""
    seen: Counter[str] = Counter()
    names = {}
    for kind, route in routes.items():
        name = feed.route_name(route)
        seen[name] += 1
        names[kind] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return names


def _stops(
    feed: Feed, visits: Sequence[Visit], alike: dict[Kind, list[Trip]]
) -> tuple[Zones, tuple[tuple[str, ...], ...]]:
    """Each station's usual platform, and the ids of the station and of its other platforms."""
    platforms: dict[Visit, Counter[str]] = defaultdict(Counter)
    for (calls, _), trips in alike.items():
        for trip in trips:
            for visit, stop in zip(calls, trip.stops, strict=True):
                platforms[visit][stop] += 1
    ids = tuple(platforms[visit].most_common(1)[0][0] for visit in visits)
    names = tuple(feed.stops[stop].get("stop_name") or stop for stop in ids)
    lon, lat = feed.positions(ids).T
    related: dict[str, list[str]] = defaultdict(list)
    for stop, row in feed.stops.items():
        for key in (feed.station(stop), row.get("stop_name", "")):
            related[key] += filter(None, (stop, row.get("stop_code")))
    aliases = (
        related[station] + related[name] for (station, _), name in zip(visits, names, strict=True)
    )
    return Zones(ids, names, lon, lat), tuple(tuple(dict.fromkeys(some)) for some in aliases)
