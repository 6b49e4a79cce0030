"""A day's first plan: its promises, its schedule, its refusals and its drives."""

import grid_town
import numpy as np
import polars as pl
import pytest
from booked_days import DEPOT, QUICK, check_plan, frame, random_bookings, stop_times, three_vehicles

import fleetcast
from fleetcast import InputError

TRIP = {"pickup_lon": 10.0, "pickup_lat": 50.01, "dropoff_lon": 10.0, "dropoff_lat": 50.02}
LEG = 174  # seconds for a hundredth of a degree north: 1.112 km times 1.3 at 30 km/h, rounded up
VAN = DEPOT | {"id": "van", "shift_start": "06:00", "shift_end": "18:00", "seats": 4}


def planned(bookings, vehicles=(VAN,), **keys):
    return fleetcast.dialaride(frame(bookings), frame(list(vehicles)), solver=QUICK, **keys)


@pytest.mark.parametrize("seed", range(4))
def test_every_promise_holds(seed):
    bookings, vehicles = random_bookings(seed, 20 + 15 * seed), three_vehicles()
    plan = planned(bookings, vehicles).to_dict()
    check_plan(plan, bookings, vehicles)
    assert plan["first_plan"]["served"] >= plan["plain_insertion"]["served"] > 15
    assert plan["first_plan"]["distance"] == pytest.approx(plan["distance"])
    assert plan == planned(bookings, vehicles).to_dict()


def test_a_lone_rider_goes_when_they_asked_and_the_driver_no_sooner():
    (route,) = planned([TRIP | {"pickup_time": "09:00"}]).to_dict()["routes"]
    assert [stop["time"] for stop in route["stops"]] == [32400, 32400 + 120 + LEG]
    assert (route["leaves"], route["returns"]) == (32400 - LEG, 32400 + 240 + LEG + 347)


def test_nobody_sits_in_a_waiting_vehicle_needlessly():
    """The first rider could board at 08:00, but the second not before 09:00."""
    far = {"dropoff_lat": 50.1, "latest_pickup": "09:30", "longest_ride_min": 120}
    first = TRIP | far | {"id": "first", "earliest_pickup": "08:00"}
    second = TRIP | far | {"id": "second", "earliest_pickup": "09:00", "pickup_lat": 50.02}
    early = TRIP | {"id": "early", "earliest_pickup": "07:00", "latest_pickup": "07:00"}
    times = stop_times(planned([first, second, early]).to_dict())
    assert times["second", "pickup"] == 9 * 3600 == times["first", "pickup"] + 120 + LEG


def test_a_vehicle_costs_km():
    """Each depot is beside one of two rides, 29 km apart."""
    north = {key: value + 0.2 for key, value in TRIP.items() if key.endswith("lat")}
    bookings = [TRIP | {"pickup_time": "08:00"}, TRIP | north | {"pickup_time": "12:00"}]
    vehicles = [VAN, VAN | {"id": "north", "depot_lat": 50.2}]
    used = [len(planned(bookings, vehicles, vehicle_km=km).to_dict()["routes"]) for km in (0, 80)]
    assert used == [2, 1]


FAULTS = {
    "backwards": ({"latest_pickup": "08:30"}, "window", "ends at 08:30, before it starts at 09:00"),
    "hurried": ({"appointment": "09:01"}, "window", "too little time"),
    "crowd": ({"party": "5"}, "party", "a party of 5 is too large"),
    "nobody": ({"party": "0"}, "unreadable", "'0' in party"),
    "no fix": ({"pickup_lon": 0.0, "pickup_lat": 0.0}, "off_map", "pickup is off the map"),
    "blank": ({"dropoff_lat": None}, "off_map", "drop-off is off the map"),
    "swapped": ({"dropoff_lon": 50.02, "dropoff_lat": 10.0}, "off_map", "may be swapped"),
    "far": ({"pickup_lat": 52.0}, "off_map", "222.4 km from the nearest depot"),
    "soon": ({"earliest_pickup": "soon"}, "unreadable", "'soon' in earliest_pickup"),
    "timeless": ({"earliest_pickup": None, "latest_pickup": None}, "unreadable", "no time"),
    "short": ({"longest_ride_min": 2}, "ride_limit", "shorter than the direct one of 2.9"),
    "night": ({"earliest_pickup": "21:00", "latest_pickup": "21:30"}, "no_shift", "21:00 to 21:30"),
}


def test_each_faulty_booking_is_named_and_the_others_are_planned():
    good = TRIP | {"earliest_pickup": "09:00", "latest_pickup": "09:02", "party": "4"}
    rows = [good | {"id": name} | change for name, (change, *_) in FAULTS.items()]
    result = planned([*rows, good | {"id": "one"}, good | {"id": "two"}])
    assert result.refused["booking"].to_list()[:-1] == list(FAULTS)
    for (name, reason, detail), (_, expected, words) in zip(
        result.refused.rows(), FAULTS.values(), strict=False
    ):
        assert reason == expected and words in detail
        assert f"Booking {name} is refused" in str(result)
    assert result.refused["reason"][-1] == "no_room"
    assert {result.refused["booking"][-1], *result.riders["booking"]} == {"one", "two"}


def test_a_day_with_nobody_to_serve(tmp_path):
    result = planned([TRIP | {"pickup_time": "never"}])
    assert result.to_dict()["routes"] == [] and result.stops.is_empty()
    assert "0 of 1 booking" in result.report(tmp_path / "report.html").read_text("utf-8")
    assert len(result.add(TRIP | {"pickup_time": "09:00"}).riders) == 1


def test_a_misplaced_depot_is_an_error():
    swapped = VAN | {"id": "lost", "depot_lon": 50.0, "depot_lat": 10.0}
    with pytest.raises(InputError, match=r"vehicle lost is based at .* swapped"):
        planned(random_bookings(0, 5), [VAN, swapped])


def in_the_grid_town():
    draw, bookings = np.random.default_rng(0), random_bookings(0, 12)
    for row in bookings:
        for end, node in zip(("pickup", "dropoff"), draw.integers(100, size=2), strict=True):
            row |= {f"{end}_lon": grid_town.LON[node], f"{end}_lat": grid_town.LAT[node]}
    bookings[0]["pickup_lat"] = -0.01
    home = {"depot_lat": 0.0, "end_lat": 0.0, "end_lon": 10.0}
    return bookings, [three_vehicles()[0] | home]


def test_on_roads(tmp_path):
    def along_the_grid(start, end):
        km = np.abs(np.subtract(start, end)).sum() / grid_town.DEGREES * grid_town.BLOCK_KM
        return km, 3600 * km / 20

    bookings, vehicles = in_the_grid_town()
    result = planned(bookings, vehicles, data=grid_town.roads(), travel={"speed_kmh": 20})
    check_plan(result.to_dict(), bookings, vehicles, along_the_grid)
    assert "1.1 km from the connected roads" in result.refused["detail"].item()
    assert "Roads are grey" in result.report(tmp_path / "report.html").read_text("utf-8")

    late, path = frame([bookings[1] | {"id": "late"}]), result.save(tmp_path / "plan.json")
    with pytest.raises(InputError, match="road_nodes was no file"):
        fleetcast.dialaride(plan=path, add=late)
    again = fleetcast.dialaride(plan=path, add=late, data=grid_town.roads())
    assert again.quotes.equals(result.quote(late))
    with pytest.raises(InputError, match=r"depot of vehicle a, .* from the connected roads"):
        planned(bookings, vehicles, data=grid_town.roads(shift=0.02))


def test_fitted_speeds_are_the_slowest_of_the_shifts():
    """The town's rush lasts from 07:00 to 11:00 on weekdays."""
    ride = {"pickup_lon": 10.0, "pickup_lat": 0.0, "dropoff_lon": grid_town.LON[99]}
    ride |= {"dropoff_lat": grid_town.LAT[99]}
    free = grid_town.FIXED_S + grid_town.QUICKEST[0, 99]
    for day, start, factor in (("15", "06:00", 1.6), ("15", "13:00", 1), ("13", "06:00", 1)):
        van = VAN | {"depot_lat": 0.0, "shift_start": start}
        booking = ride | {"pickup_time": f"2024-04-{day} 15:00"}
        result = planned([booking], [van], travel={"speeds": grid_town.fitted()})
        assert 0.95 < 60 * result.riders["ride_min"].item() / (factor * free) < 1.2
        assert result.stops["km"][2] == pytest.approx(4.5) and "longest time" in str(result)


def test_speeds_between_zones():
    speeds = fleetcast.speeds(grid_town.town(on_roads=False), method="zone_pairs")
    bookings, vehicles = in_the_grid_town()
    bookings[0]["pickup_lat"] = -0.1
    result = planned(bookings, vehicles, travel={"speeds": speeds})
    assert "outside the zones" in result.refused["detail"].item() and len(result.riders) == 11


def test_pandas_frames():
    bookings, vehicles = random_bookings(0, 6), three_vehicles()
    frames = (pytest.importorskip("pandas").DataFrame(rows) for rows in (bookings, vehicles))
    theirs = fleetcast.dialaride(*frames, solver=QUICK).stops
    assert isinstance(theirs, pl.DataFrame) and theirs.equals(planned(bookings, vehicles).stops)
