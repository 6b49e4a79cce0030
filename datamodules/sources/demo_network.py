"""A synthetic bus network with its zones and trips, so that `feeders` runs without any file."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from fleetcast.datamodules.sources.demo import CENTRE, KM_PER_DEGREE, demo_city
from fleetcast.domain.clock import HOUR, clock_text
from fleetcast.domain.storage import write_csv, write_text

ZONES, DAILY_TRIPS, RIDERSHIP = 127, 200_000, 750
NOTE = "The network and its trips are synthetic: the figures say nothing about any real place."
# Minutes between buses, and the corners of the line in km east and north of the centre.
LINES = {
    "East-West": (20, [(-6, 0), (6, 0)]),
    "North-South": (30, [(0, -4.3), (0, 4.3)]),
    "Rising": (30, [(-4, -3.5), (0, 0), (4, 3.5)]),
    "Falling": (40, [(-4, 3.5), (0, 0), (4, -3.5)]),
    "North Rim": (60, [(-5, 1.7), (-2.5, 4.3), (2.5, 4.3)]),
    "East Rim": (60, [(5, 2.6), (6, 0), (5, -2.6), (2.5, -4.3)]),
}
STOP_KM, KMH, FIRST, LAST = 0.5, 20, 5 * HOUR, 22 * HOUR


def write_demo_network(folder: Path) -> dict[str, Path]:
    """Write the tables, and give the keys of `feeders` that name them."""
    paths = {
        "gtfs": folder / "gtfs",
        "zones": folder / "zones.geojson",
        "demand": folder / "demand.csv",
    }
    city = demo_city(ZONES, 1, DAILY_TRIPS, interval=HOUR, dropoffs=False)
    zones, start = city.zones, city.demand.start
    assert zones is not None and zones.shapes is not None and city.trips is not None
    features = [
        {
            "type": "Feature",
            "properties": {"zone": zone, "name": name},
            "geometry": json.loads(shapely.to_geojson(shape)),
        }
        for zone, name, shape in zip(zones.ids, zones.names, zones.shapes, strict=True)
    ]
    write_text(paths["zones"], json.dumps({"type": "FeatureCollection", "features": features}))
    trips, ids = city.trips(start + 6 * HOUR, start + 9 * HOUR), np.array(zones.ids)
    rows = pl.DataFrame({"origin": ids[trips.origin], "destination": ids[trips.destination]})
    write_csv(paths["demand"], rows.group_by(rows.columns, maintain_order=True).len("trips"))
    for name, table in _feed(city.demand.timezone).items():
        write_csv(paths["gtfs"] / f"{name}.txt", pl.DataFrame(table))
    return paths


def _feed(timezone: str) -> dict[str, list[dict[str, object]]]:
    days = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    year = {"service_id": "daily", "start_date": 20240401, "end_date": 20250331}
    feed: dict[str, list[dict[str, object]]] = {
        "agency": [
            {
                "agency_name": "Demo",
                "agency_url": "https://example.org",
                "agency_timezone": timezone,
            }
        ],
        "calendar": [year | dict.fromkeys(days, 1)],
    }
    feed |= {name: [] for name in ("routes", "stops", "trips", "stop_times", "frequencies")}
    for route, (name, (minutes, corners)) in enumerate(LINES.items(), 1):
        way = shapely.LineString(corners)
        km = np.linspace(0, way.length, round(way.length / STOP_KM) + 1)
        points = (
            CENTRE
            + shapely.get_coordinates(shapely.line_interpolate_point(way, km)) / KM_PER_DEGREE
        )
        stops = [f"{route}-{stop}" for stop in range(len(km))]
        feed["routes"].append({"route_id": route, "route_short_name": name, "route_type": 3})
        feed["stops"] += [
            {"stop_id": stop, "stop_name": stop, "stop_lon": lon, "stop_lat": lat}
            for stop, (lon, lat) in zip(stops, points.round(6).tolist(), strict=True)
        ]
        times = [clock_text(FIRST + HOUR * each / KMH) for each in km]
        hours = {"start_time": clock_text(FIRST), "end_time": clock_text(LAST)}
        for direction, order in enumerate((stops, stops[::-1])):
            trip: dict[str, object] = {"trip_id": f"{route}-{direction}"}
            feed["trips"].append(
                trip | {"route_id": route, "service_id": "daily", "direction_id": direction}
            )
            feed["frequencies"].append(trip | hours | {"headway_secs": 60 * minutes})
            feed["stop_times"] += [
                trip
                | {"arrival_time": at, "departure_time": at, "stop_id": stop, "stop_sequence": n}
                for n, (stop, at) in enumerate(zip(order, times, strict=True))
            ]
    return feed
