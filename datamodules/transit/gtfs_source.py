"""What a planned feed takes over from the feed that it replaces."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_files import Row, column_of, rows_of
from fleetcast.datamodules.transit.gtfs_trips import Trip
from fleetcast.domain.errors import listing

_REWRITTEN = ("agency", "routes", "stops", "trips", "stop_times", "shapes")
_REPLANNED = ("calendar", "calendar_dates", "frequencies")
_OF_ONE_TRIP = ("block_id", "block_name", "trip_short_name")
_OF_OTHER_FILES = ("level_id", "pickup_booking_rule_id", "drop_off_booking_rule_id")
_NEED_A_SHAPE = ("shape_id", "shape_dist_traveled", "continuous_pickup", "continuous_drop_off")


@dataclass(frozen=True)
class SourceRows:
    """Rows of GTFS files. A planned trip is a copy of its pattern's, at other times."""

    agencies: list[Row]
    routes: list[Row]
    stops: list[Row]
    trips: dict[str, Row]  # by the pattern's name
    calls: dict[str, list[Row]]
    shapes: list[Row]


def source_rows(feed: Feed, models: Mapping[str, Trip]) -> SourceRows:
    """The rows behind each pattern's model trip. A note names all that is not taken over."""
    lost: dict[str, None] = {}

    def kept(row: Row, *fields: str) -> Row:
        fields += _OF_ONE_TRIP + _OF_OTHER_FILES
        lost.update((field, None) for field in fields if row.get(field))
        return {field: cell for field, cell in row.items() if field not in fields}

    wanted = {trip.row.get("shape_id", "") for trip in models.values()} - {""}
    table = feed.files.optional("shapes", shape_id=wanted) if wanted else None
    shapes = rows_of(table, "shape_id") if table else []
    drawn = {row["shape_id"] for row in shapes}
    shapeless = {trip.route for trip in models.values() if trip.row.get("shape_id") not in drawn}
    every = _calls(feed, {trip.id for trip in models.values()})
    trips, calls = {}, {}
    for name, trip in models.items():
        dropped = () if trip.row.get("shape_id") in drawn else _NEED_A_SHAPE
        trips[name] = kept(trip.row, *dropped)
        calls[name] = [kept(every[trip.id][number], *dropped) for number in trip.sequence]
        if len(every[trip.id]) > len(trip.sequence):
            lost["the calls that are flexible or closed to riders"] = None
    routes = [
        kept(feed.routes[route], *(_NEED_A_SHAPE if route in shapeless else ()))
        for route in dict.fromkeys(trip.route for trip in models.values())
    ]
    platforms = [stop for trip in models.values() for stop in trip.stops]
    stops = [
        kept(feed.stops[stop], *(() if feed.station(stop) in feed.stops else ("parent_station",)))
        for stop in dict.fromkeys([*platforms, *map(feed.station, platforms)])
        if stop in feed.stops
    ]
    files = [f"{name}.txt" for name in feed.files.names if name not in _REWRITTEN + _REPLANNED]
    if lost or files:
        why = " Some trips have no shape in shapes.txt." * bool(lost.keys() & _NEED_A_SHAPE)
        feed.files.note(f"gtfs.zip does not take over {listing([*lost, *files], 40)}.{why}")
    return SourceRows(feed.agencies, routes, stops, trips, calls, shapes)


def _calls(feed: Feed, trips: set[str]) -> dict[str, dict[float, Row]]:
    """By trip and stop_sequence. Where some have no time, `timepoint` says which are estimates."""
    table = feed.files.table("stop_times", trip_id=trips)
    rows, sequence = rows_of(table, "trip_id"), table.numbers(column_of(table, "stop_sequence"))
    timed = [bool(row.get("arrival_time") or row.get("departure_time")) for row in rows]
    marked = not all(timed) or any(row.get("timepoint") for row in rows)
    calls: dict[str, dict[float, Row]] = defaultdict(dict)
    for row, number, exact in zip(rows, sequence, timed, strict=True):
        mark = {"timepoint": (row.get("timepoint") or "1") if exact else "0"} if marked else {}
        calls[row["trip_id"]][number] = row | mark
    return calls
