"""Quoting and adding late bookings, and the promises that this keeps."""

import json
from datetime import datetime, time

import pytest
from booked_days import (
    DEPOT,
    QUICK,
    at_one_speed,
    check_plan,
    frame,
    random_bookings,
    stop_times,
    three_vehicles,
)

import fleetcast
from fleetcast import InputError

TRIP = {"pickup_lon": 10.0, "pickup_lat": 50.01, "dropoff_lon": 10.0, "dropoff_lat": 50.02}


def first_plan(seed, **keys):
    bookings = random_bookings(seed, 18)
    return bookings, fleetcast.dialaride(
        frame(bookings), frame(three_vehicles()), solver={"iterations": 0}, **keys
    )


def one_ride(time="09:00", **vehicle):
    van = frame([DEPOT | {"id": "van"} | vehicle])
    return fleetcast.dialaride(frame([TRIP | {"id": "x", "pickup_time": time}]), van, solver=QUICK)


def pickups(result):
    times = stop_times(result.to_dict())
    return {name: time for (name, kind), time in times.items() if kind == "pickup"}


@pytest.mark.parametrize(("seed", "minutes"), [(1, 3), (2, 0)])
def test_pickups_stay_near_the_times_first_told(seed, minutes, tmp_path):
    bookings, result = first_plan(seed, promise_minutes=minutes)
    told, moved = pickups(result), 0
    for late in random_bookings(100 + seed, 12, "late"):
        before = result.to_dict()
        result = fleetcast.dialaride(plan=result.save(tmp_path / "plan.json")).add(late)
        plan, now = result.to_dict(), pickups(result)
        check_plan(plan, bookings := [*bookings, late], three_vehicles())
        assert result.quotes["accepted"].item() == (late["id"] in now)
        added = result.quotes["added_km"].item() or 0
        assert plan["distance"] - before["distance"] == pytest.approx(added, abs=1e-3)
        moved = max(moved, *(abs(now[name] - time) for name, time in told.items()))
        told = now | told
    assert moved <= 60 * minutes and len(told) > 20


@pytest.mark.parametrize(("minutes", "pickup"), [(5, "09:02:00"), (6, "09:06:00")])
def test_small_moves_do_not_add_up_to_a_broken_promise(minutes, pickup):
    """Two late riders at the same door each hold up the first, by 2 minutes and by 4 more."""
    first, van = frame([TRIP | {"earliest_pickup": "09:00"}]), frame([DEPOT])
    result = fleetcast.dialaride(first, van, promise_minutes=minutes, solver=QUICK)
    for clock, dwell in (("08:59", 3), ("09:02", 4)):
        late = {"earliest_pickup": clock, "latest_pickup": clock, "pickup_dwell_min": dwell}
        result = result.add(TRIP | late)
    assert result.riders.select("told", "pickup").row(0) == ("09:00:00", pickup)
    assert result.refused["reason"].to_list() == ["no_room"] * (minutes == 5)


def test_a_quote_changes_nothing_and_is_what_adding_gives():
    (_, result), late = first_plan(0), frame(random_bookings(9, 8, "late"))
    before, quotes = result.to_dict(), result.quote(late)
    assert result.to_dict() == before and (added := result.add(late)).quotes.equals(quotes)
    columns = ["booking", "vehicle", "pickup", "dropoff"]
    accepted = quotes.filter("accepted").select(columns)
    assert len(accepted) and added.riders.select(columns).tail(len(accepted)).equals(accepted)


def begun(plan, bookings, now):
    """By vehicle, the stops that it must have set out for, by the drives alone."""
    booked, found = {row["id"]: row for row in bookings}, {name: [] for name in "abc"}
    for route in plan["routes"]:
        place = route["origin"]
        for stop in route["stops"]:
            there = [booked[stop["booking"]][f"{stop['kind']}_{x}"] for x in ("lon", "lat")]
            if stop["time"] - at_one_speed(place, place := there)[1] < now:
                found[route["vehicle"]].append((stop["booking"], stop["kind"], stop["time"]))
    return found


@pytest.mark.parametrize("seed", range(3))
def test_what_is_done_or_under_way_stays(seed):
    bookings, result = first_plan(seed)
    for step, minute in enumerate(range(7 * 60, 12 * 60 + 40, 25)):
        late = random_bookings(1000 * seed + step, 3, f"late{step}-", minute - 10)
        late[0] |= {"earliest_pickup_min": minute - 20, "latest_pickup_min": minute + 25}
        late[0] |= {"earliest_dropoff_min": None, "latest_dropoff_min": None, "dwell_min": 0}
        before, bookings = result.to_dict(), bookings + late
        result = result.add(frame(late), now=time(*divmod(minute, 60)))
        check_plan(result.to_dict(), bookings, three_vehicles())
        assert begun(result.to_dict(), bookings, 60 * minute) == begun(
            before, bookings, 60 * minute
        )
    assert len(result.riders) > 28


def test_a_vehicle_on_its_way_is_not_turned_aside():
    """It leaves at 08:57 for a pickup at 09:00, and the late rider waits at the same door."""
    late = TRIP | {"id": "y", "earliest_pickup": "08:50", "latest_pickup": "09:01", "dwell_min": 0}
    assert one_ride().quote(late, now="08:50")["accepted"].item()
    assert one_ride().quote(late, now="08:59")["reason"].item() == "no_room"
    assert "too late" in one_ride().quote(late, now="09:30")["detail"].item()


def test_a_vehicle_that_is_back_goes_out_again():
    late = TRIP | {"pickup_time": "15:00"}
    result = one_ride().add(late, now="12:00")
    first, second = result.to_dict()["routes"]
    assert first == one_ride().to_dict()["routes"][0] and second["stops"][0]["clock"] == "15:00:00"
    assert "by 1 of 1 vehicle " in str(result)
    assert one_ride(longest_run_min=300).quote(late, now="12:00")["reason"].item() == "no_shift"
    assert result.quote(TRIP | {"pickup_time": "10:00"})["booking"].item() == "late-2"
    assert not result.quote(TRIP | {"pickup_time": "10:00"})["accepted"].item()
    with pytest.raises(InputError, match="before the plan's last addition"):
        result.add(late, now="11:00")


def test_the_small_hours_of_a_round_the_clock_service_must_be_told_apart():
    result, late = one_ride(shift_start="06:00", shift_end="30:00"), TRIP | {"time": "05:50"}
    with pytest.raises(InputError, match="write 29:30 after it"):
        result.add(late, now="05:30")
    assert result.add(late, now="11:30 PM").add(late, now="05:30").to_dict()["now"] == 29.5 * 3600


@pytest.mark.parametrize("keys", [{"travel": {"speed_kmh": 20}}, {"fleet": {"seats": 2}}])
def test_what_a_plan_rests_on_cannot_change(keys, tmp_path):
    one_ride().save(path := tmp_path / "plan.json")
    assert fleetcast.dialaride(plan=path, travel={"speed_kmh": 30}).refused.is_empty()
    with pytest.raises(InputError, match="cannot change in a stored plan"):
        fleetcast.dialaride(plan=path, **keys)


def test_ids_and_days():
    result = one_ride("2024-05-14 09:00")
    with pytest.raises(InputError, match="booking x is in the plan already"):
        result.add(TRIP | {"id": "x", "pickup_time": "10:00"})
    result = result.add(TRIP | {"id": "y", "pickup_time": datetime(2024, 5, 15, 10)})
    assert result.refused.rows() == [
        ("y", "other_day", "it is for 2024-05-15, and the plan for 2024-05-14")
    ]
    mended = TRIP | {"id": "y", "pickup_time": "10:00"}
    assert result.add(mended, now="2024-05-13T22:00").refused.is_empty()
    assert result.add(mended, now=datetime(2024, 5, 14, 11)).refused["reason"].item() == "window"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda plan: plan.pop("format"), "no dial-a-ride plan"),
        (lambda plan: plan.update(format_version=2), "has format 2"),
        (lambda plan: plan.pop("bookings"), "damaged"),
        (lambda plan: plan["routes"][0]["stops"].pop(), "not those of its bookings"),
        (lambda plan: plan["routes"][0]["stops"].reverse(), "not picked up before"),
        (lambda plan: plan["routes"][0].update(vehicle="bus"), "vehicle bus is not whole"),
        (lambda plan: plan["routes"][0]["stops"][0].update(time=40000), "do not fit"),
        (lambda plan: plan["settings"]["travel"].update(speed_kmh=20), "do not fit"),
    ],
)
def test_an_edited_plan_is_refused(edit, message, tmp_path):
    edit(plan := one_ride().to_dict())
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match=message):
        fleetcast.dialaride(plan=tmp_path / "plan.json").add(TRIP | {"pickup_time": "10:00"})
