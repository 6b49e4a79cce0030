"""Random days of bookings, and a check of written plans that goes by the input tables alone."""

import math
import random

import polars as pl

KMH, DETOUR = 30.0, 1.3
QUICK = {"iterations": 100}
DEPOT = {"depot_lon": 10.0, "depot_lat": 50.0}


def random_bookings(seed, count, prefix="b", first=7 * 60):
    """Half have a window for the pickup, and half one for the drop-off. Times are minutes."""
    draw, rows = random.Random(seed), []
    for number in range(count):
        row = {"id": f"{prefix}{number}"}
        for end in ("pickup", "dropoff"):
            row |= {
                f"{end}_lon": draw.uniform(9.95, 10.05),
                f"{end}_lat": draw.uniform(49.97, 50.03),
            }
            row |= {f"earliest_{end}_min": None, f"latest_{end}_min": None}
        end, opens = draw.choice(["pickup", "dropoff"]), draw.randrange(first, 13 * 60)
        row[f"earliest_{end}_min"], row[f"latest_{end}_min"] = opens, opens + draw.choice([10, 40])
        row |= {"party": draw.choice([1, 1, 2]), "dwell_min": draw.choice([0, 1, 3])}
        rows.append(row | {"longest_ride_min": draw.choice([25, 45])})
    return rows


def three_vehicles():
    usual = DEPOT | {"end_lon": 10.0, "end_lat": 50.0, "seats": 3, "longest_run_min": 600}
    return [
        usual | {"id": "a", "start_min": 360, "end_min": 900},
        usual | {"id": "b", "start_min": 400, "end_min": 840, "seats": 2, "longest_run_min": 240},
        usual | {"id": "c", "start_min": 480, "end_min": 900, "end_lon": 10.03},
    ]


def frame(rows):
    return pl.DataFrame(rows, infer_schema_length=None)


def straight_km(start, end):
    """By the chord between two points of a sphere, times the detour."""

    def in_space(place):
        lon, lat = map(math.radians, place)
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    return DETOUR * 6371.0088 * 2 * math.asin(math.dist(in_space(start), in_space(end)) / 2)


def at_one_speed(start, end):
    return (km := straight_km(start, end)), 3600 * km / KMH


def stop_times(plan):
    stops = (stop for route in plan["routes"] for stop in route["stops"])
    return {(stop["booking"], stop["kind"]): stop["time"] for stop in stops}


def check_plan(plan, bookings, vehicles, drive=at_one_speed):
    """No rider is lost, and no seat, window, ride limit, shift or run is broken."""
    booked, fleet = ({row["id"]: row for row in rows} for rows in (bookings, vehicles))
    served, total, last_seen, first_out = [], 0.0, {}, {}
    for route in plan["routes"]:
        vehicle = fleet[name := route["vehicle"]]
        start = (vehicle["depot_lon"], vehicle["depot_lat"]), 60 * vehicle["start_min"]
        place, free = last_seen.get(name, start)
        assert route["leaves"] >= free
        free, aboard = route["leaves"], {}
        for stop in route["stops"]:
            booking, kind, time = booked[stop["booking"]], stop["kind"], stop["time"]
            km, seconds = drive(place, place := (booking[f"{kind}_lon"], booking[f"{kind}_lat"]))
            assert time >= free + seconds - 1e-3
            assert time >= 60 * (booking[f"earliest_{kind}_min"] or 0)
            assert time <= 60 * (booking[f"latest_{kind}_min"] or math.inf)
            total, free = total + km, time + 60 * booking["dwell_min"]
            if kind == "pickup":
                aboard[booking["id"]] = free
                assert sum(booked[each]["party"] for each in aboard) <= vehicle["seats"]
            else:
                assert time - aboard.pop(booking["id"]) <= 60 * booking["longest_ride_min"]
                served.append(booking["id"])
        km, seconds = drive(place, end := (vehicle["end_lon"], vehicle["end_lat"]))
        assert not aboard and free + seconds - 1e-3 <= route["returns"] <= 60 * vehicle["end_min"]
        out = first_out.setdefault(name, route["leaves"])
        assert route["returns"] - out <= 60 * vehicle["longest_run_min"]
        total, last_seen[name] = total + km, (end, route["returns"])
    assert sorted(served + plan["refused"]) == sorted(booked)
    assert math.isclose(plan["distance"], total, abs_tol=1e-3)
