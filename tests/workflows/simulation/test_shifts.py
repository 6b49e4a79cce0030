from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from grid_town import fitted, town

import fleetcast
from fleetcast import InputError
from fleetcast.datamodules.readers.shifts import read_shifts
from fleetcast.datamodules.readers.table import Reader

MIDNIGHT = 1712793600


def rides(**sim):
    sim = {"speeds": fitted(), "seeds": 1, "workers": 1, "start": "06:00", "end": "12:00"} | sim
    result = fleetcast.simulate(town(), ["supply_aware"], requests=True, **sim)
    asked = pl.col("time").dt.epoch("us") / 1e6 - MIDNIGHT
    times = {"assigned": asked + pl.col("assigned_s"), "pickup": asked + pl.col("wait_s")}
    return result.requests.filter("served").with_columns(**times).sort("vehicle", "pickup")


def test_only_those_on_duty_take_riders_and_every_ride_is_finished():
    on_duty = {6: 3, 7: 9, 9: 2, 10: 0, 11: 4}
    served = rides(shifts=pl.DataFrame({"hour": [*on_duty], "vehicles": [*on_duty.values()]}))
    hour = ((pl.col("assigned") + 0.01) // 3600).clip(upper_bound=11).cast(int).alias("hour")
    working = dict(served.group_by(hour).agg(pl.n_unique("vehicle")).rows())
    assert working == {6: 3, 7: 9, 8: 9, 9: 2, 11: 4}
    across = served.filter(
        pl.col("assigned") < 9 * 3600 - 1, pl.col("pickup") + pl.col("ride_s") > 9 * 3600
    )
    assert len(across) > 2  # so some of these vehicles were going off duty
    unhurried = rides(fleet=9).join(across, on="time")
    np.testing.assert_allclose(unhurried["ride_s"], unhurried["ride_s_right"], rtol=0.1)
    for (one, end), (other, start) in zip(
        served.select("vehicle", pl.col("pickup") + pl.col("ride_s")).rows(),
        served.select("vehicle", "assigned").rows()[1:],
        strict=False,
    ):
        assert one != other or start >= end - 0.01


def test_a_vehicle_stands_for_the_boarding_time_at_both_stops():
    served = rides(fleet=3, boarding_time=90)
    rows = served.select("vehicle", "assigned", pl.col("pickup") + pl.col("ride_s")).rows()
    rests = [then[1] - now[2] for now, then in pairwise(rows) if now[0] == then[0]]
    assert 180 - 0.01 <= min(rests) < 190


def test_the_vehicles_needed_in_each_hour_read_back_and_meet_the_targets(cli):
    words = (
        "data.zone_count=6",
        "data.days=10",
        "data.daily_trips=3000",
        "policies=[supply_aware]",
    )
    words += ("sim.start=05:00", "sim.end=10:00", "sim.seeds=1", "sim.workers=1")
    targets = ("sim.fleet=[40,80,160]", "sim.target_wait=90", "sim.target_unserved=0.02")
    done = cli("simulate", *words, *targets, "out=sized")
    assert "To meet both targets in every hour" in done.out and not done.err.count(
        "Warning: no shifts"
    )
    table = pl.read_csv("sized/shifts.csv")
    assert table["vehicles"][8] > 2 * table["vehicles"][5] > 0 == table["vehicles"][12]
    table.with_columns(pl.col("vehicles") * 3 // 5).write_csv("fewer.csv")
    for name, enough in (("sized/shifts.csv", True), ("fewer.csv", False)):
        assert (
            cli("simulate", *words, f"sim.shifts={name}", "out=tried", "overwrite=true").status == 0
        )
        hours = pl.read_parquet("tried/requests.parquet").group_by(pl.col("time").dt.hour())
        met = hours.agg(met=(pl.mean("wait_s") <= 90) & (pl.mean("served") >= 0.98))["met"]
        assert met.all() == enough
    again = cli("simulate", *words, "sim.shifts=sized/shifts.csv", "out=sized", "overwrite=true")
    assert again.status == 0 and pl.read_csv("sized/shifts.csv").equals(table)


def test_shifts_that_miss_and_vehicles_that_never_work_are_warned_of():
    keys = {"speeds": fitted(), "seeds": 1, "workers": 1, "start": "08:00", "end": "09:00"}
    said = str(fleetcast.simulate(town(), ["none"], fleet=1, target_wait=120, **keys))
    assert "Warning: no shifts were found" in said and "To meet both" not in said
    shifts = pl.DataFrame({"hour": [0], "vehicles": [5]})
    said = str(fleetcast.simulate(town(), ["none"], fleet=9, shifts=shifts, **keys))
    assert "Warning: sim.shifts never has more than 5 on duty" in said


def test_a_study_warns_of_later_speeds_and_notices_a_changed_table(tmp_path):
    table = tmp_path / "shifts.csv"
    sim = {"speeds": fitted(), "shifts": table, "seeds": 1, "workers": 1, "end": "01:00"}
    keys = {"objectives": ["mean_wait_s"], "trials": 1, "study": tmp_path / "study.log", "sim": sim}
    tune = partial(fleetcast.tune, town(), "historical_average", {"optim.horizon": [2]}, **keys)
    table.write_text("hour,vehicles\n0,15\n")
    assert str(tune()) == str(tune()) and "trips of the simulated time or later" in str(tune())
    table.write_text("hour,vehicles\n0,60\n")
    with pytest.raises(InputError, match="this study has other data, settings"):
        tune()


@pytest.mark.parametrize("hours", [("22", "7"), ("22:00", "07:00:00"), ("10 PM", "7am")])
def test_a_row_holds_until_the_next(hours):
    table, reader = pl.DataFrame({"Hour": hours, "Vehicles": [2, 5]}), Reader()
    assert read_shifts(table, reader) == (2,) * 7 + (5,) * 15 + (2,) * 2
    assert "no row for hour 0, 1" in reader.notes[0]


@pytest.mark.parametrize(
    ("hours", "vehicles", "message"),
    [
        (["7:30"], [1], "not a whole hour"),
        (["24"], [1], "not a whole hour"),
        (["7", "07:00"], [1, 2], "listed twice"),
        (["7"], [-1], "not a whole number of vehicles"),
        (["7"], [1.5], "not a whole number of vehicles"),
        (["7"], [0], "no vehicle is ever on duty"),
        (["7"], [10**7], "above the limit"),
    ],
)
def test_a_wrong_table_is_refused(hours, vehicles, message):
    with pytest.raises(InputError, match=message):
        rides(shifts=pl.DataFrame({"hour": hours, "vehicles": vehicles}))
