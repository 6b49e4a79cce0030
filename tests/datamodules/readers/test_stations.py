"""One place under two names, two under one, and stations without a position."""

import json
import tempfile
from collections import Counter

import polars as pl
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from small_tables import prepared, said, totals, trips

import fleetcast
from fleetcast.datamodules.geography.area import Area
from fleetcast.domain.errors import InputError

FULL = "station_id,station_name,lat,lon"
MILL, PIER = "Mill Lane,40.70,-73.95", "Pier Road,40.71,-73.96"
STATIONS = "station_id,name,lat,lon\n" + f"7,{MILL}\n8,{PIER}\n"
CODED = (
    "station_id,name,short_name,lat,lon\n1,A,002,19.4,-99.1\n2,B,003,19.5,-99.1\n3,C,004,19.6,-99.1"
)
THOUSANDS = "station_id\n1\n2\n1000\n1204\n"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (
            {
                "trips": trips(
                    FULL, f"4210.10,{MILL}", f"4210.1,{MILL}", f"0044,{PIER}", f"44,{PIER}"
                )
            },
            {"4210.10": 2, "0044": 2},
        ),
        ({"trips": trips(FULL, f"1.10,{MILL}", f"1.1,{PIER}")}, {"1.10": 1, "1.1": 1}),
        ({"trips": [trips("zone", "007", "A"), trips("zone", "a", "7")]}, {"007": 2, "A": 2}),
        (
            {"trips": [trips(FULL, f"7,{MILL}", f"8,{PIER}"), trips("station_name", "Pier Road")]},
            {"7": 1, "8": 2},
        ),
        ({"trips": [trips(FULL, f"7,{MILL}"), trips(FULL, f"JC1,{MILL}")]}, {"JC1": 2}),
        (
            {"trips": trips(FULL, "1.1,North,40.7,-74", "1.10,South,40.7006,-74")},
            {"1.1": 1, "1.10": 1},
        ),
        ({"trips": trips("zone", "1", "1.101").replace(",", ";")}, {"1": 1, "1.101": 1}),
        ({"trips": trips(FULL, f"7,{MILL}", f"8,{MILL}")}, {"7": 1, "8": 1}),
        (
            {"trips": trips("zone", "1", '"1,000"', '"1,000"', '"1,204"'), "zones": THOUSANDS},
            {"1": 1, "2": 0, "1000": 2, "1204": 1},
        ),
        (
            {"trips": trips("zone", "1", "1.000", "1.204").replace(",", ";"), "zones": THOUSANDS},
            {"1": 1, "2": 0, "1000": 1, "1204": 1},
        ),
        (
            {"trips": trips("zone", "4#000", "12#000").replace(",", ";").replace("#", ",")},
            {"4": 1, "12": 1},
        ),
        (
            {"trips": trips("zone", "002", "002", "003", "004"), "zones": CODED},
            {"002": 2, "003": 1, "004": 1},
        ),
        ({"trips": trips("zone", "2", "3", "3"), "zones": CODED}, {"1": 0, "2": 1, "3": 2}),
        ({"trips": trips("zone", "A", "B", "B"), "zones": CODED}, {"1": 1, "2": 2, "3": 0}),
    ],
)
def test_ids_names_and_positions_together(tmp_path, files, expected):
    assert totals(prepared(tmp_path, files)) == expected


def test_the_key_settles_what_the_evidence_does_not(tmp_path):
    files = {"trips": trips("zone", "007", "7")}
    with pytest.raises(InputError, match=r"007 and 7 may be one zone or two.*data.merge_ids"):
        prepared(tmp_path, files)
    assert totals(prepared(tmp_path, files, merge_ids=True)) == {"007": 2}
    assert totals(prepared(tmp_path, files, merge_ids=False)) == {"007": 1, "7": 1}


def test_doubts_about_ids_are_warnings(tmp_path):
    renumbered = [trips("station_id,station_name", f"{zone},Mill Lane") for zone in (7, 907)]
    assert "one name to the zones 7 and 907" in said(prepared(tmp_path, {"trips": renumbered}))
    reused = [trips(FULL, f"7,{place}") for place in (MILL, PIER)]
    assert "one id stands for different places" in said(prepared(tmp_path, {"trips": reused}))


def test_a_renumbered_station_keeps_its_latest_id(tmp_path):
    later = trips(FULL, f"JC1,{MILL}").replace("2024-05-14", "2024-05-15")
    assert totals(prepared(tmp_path, {"trips": [later, trips(FULL, f"7,{MILL}")]})) == {"JC1": 2}


@pytest.mark.parametrize(
    "counts", ["time,zone,demand\n{0},11,3\n{0},12,4\n", "time,11,12\n{0},3,4\n"]
)
def test_a_zone_that_the_tlc_map_draws_inside_another_counts_there(tmp_path, counts):
    rows = [f'{row},{min(row, 11)},"{shapely.box(row, 0, row + 1, 1)}"' for row in range(1, 13)]
    zones = "\n".join(["OBJECTID,LocationID,geometry", *rows])
    data = prepared(tmp_path, {"demand": counts.format("2024-05-14 08:00"), "zones": zones})
    assert totals(data)["11"] == 7 and "12 in 11" in said(data)


@pytest.mark.parametrize("first", ["-74,40.7", ","], ids=["placed", "one without a position"])
def test_it_counts_there_also_in_a_table_of_points(tmp_path, first):
    rows = [f"{row},{min(row, 11)},-74,{40.7 + row / 1000}" for row in range(2, 13)]
    zones = "\n".join(["OBJECTID,LocationID,lon,lat", f"1,1,{first}", *rows])
    demand = "time,zone,demand\n" + "".join(f"2024-05-14 08:00,{z},{z}\n" for z in (1, 11, 12))
    data = prepared(tmp_path, {"demand": demand, "zones": zones})
    assert totals(data)["11"] == 23 and "12 in 11" in said(data)


def test_a_stored_id_with_a_thousands_mark_still_matches(tmp_path):
    files = {"trips": trips("zone", "1", '"1,204"')}
    assert totals(prepared(tmp_path, files, merge_ids=False)) == {"1": 1, "1,204": 1}
    assert Area(["1", "1,204"]).position("1,204") == 1


@pytest.mark.parametrize("name", ["Mill Lane", [{"text": "Mill Lane", "language": "en"}]], ids=str)
def test_gbfs_stations(tmp_path, name):
    stations = [
        {"station_id": "7", "name": name, "lat": 40.7, "lon": -73.95, "rental_uris": {"web": "x"}},
        {"station_id": "8", "name": "Pier Road", "lat": 40.71, "lon": -73.96, "capacity": 9},
    ]
    files = {
        "trips": trips("zone", "7", "8"),
        "zones": json.dumps({"data": {"stations": stations}}),
    }
    zones = prepared(tmp_path, files).dataset.zones
    assert (zones.names, zones.lat.tolist()) == (("Mill Lane", "Pier Road"), [40.7, 40.71])


@pytest.mark.parametrize("position", [",", "0,0"])
def test_a_row_of_the_zones_without_a_position(tmp_path, position):
    zones = f"{STATIONS}9,Not built,{position}\n"
    unused = prepared(tmp_path, {"trips": trips("zone", "7", "8"), "zones": zones})
    assert totals(unused) == {"7": 1, "8": 1} and "zone 9" in said(unused)
    used = prepared(tmp_path, {"trips": trips("zone", "7", "9"), "zones": zones})
    assert totals(used) == {"7": 1, "8": 0, "9": 1} and used.dataset.unplaced == ("9",)


def test_a_far_zone_keeps_the_trips_that_lie_there(tmp_path):
    files = {"trips": trips("lat,lon", "45,-80", "40.7,-73.95"), "zones": f"{STATIONS}9,Far,45,-80"}
    data = prepared(tmp_path, files)
    assert totals(data) == {"7": 1, "8": 0, "9": 1} and data.dataset.unplaced == ("9",)


def test_one_unknown_station_does_not_change_the_id_field(tmp_path):
    zones = "station_id,dock_id\n" + "".join(f"{n + (n >= 5)},{31 - n}\n" for n in range(1, 31))
    data = prepared(tmp_path, {"trips": trips("zone", *range(1, 29)), "zones": zones})
    assert data.summary["dropped"] == {"outside_area": 1}


def week(*more):
    places = ["11,34.050,-118.240", "12,34.055,-118.250", "13,34.045,-118.255"]
    rows = [
        f"2024-05-{day} {hour:02}:16:07,{places[hour % 3]},{11 + (hour + 1) % 3}"
        for day in range(13, 19)
        for hour in range(6, 20)
    ]
    return "\n".join(["start_time,start_station,start_lat,start_lon,end_station", *rows, *more])


def simulated(folder, text):
    data = prepared(folder, {"trips": text}, interval="1h")
    return data, fleetcast.simulate(data, ["none"], seeds=1, workers=1)


@pytest.mark.filterwarnings("ignore:zone 99", "ignore:the records are stale")
@pytest.mark.parametrize("position", [",", "-1,-1"])
def test_a_station_without_a_position_spoils_no_simulation(tmp_path, position):
    data, result = simulated(tmp_path, week(f"2024-05-18 09:00:00,99,{position},11"))
    assert totals(data)["99"] == 1 and "zone 99 has no position" in said(data)
    assert result.runs.select("fleet", "requests").row(0) == (3, 14)
    assert "one vehicle for each zone" in " ".join(result.notes)
    model = fleetcast.fit(data.with_history(2), "historical_average")
    model.save(tmp_path / "model.ckpt")
    fleet = pl.DataFrame({"zone": [11], "vacant": [3], "occupied": [0]})
    decision = fleetcast.Rebalancer(tmp_path / "model.ckpt").rebalance(model.predict(data), fleet)
    assert "no position is known for zone 99" in " ".join(decision.notes)


def test_destinations_that_are_no_zones_are_named(tmp_path):
    text = week().replace(",11\n", ",911\n").replace(",12\n", ",912\n").replace(",13\n", ",913\n")
    with pytest.raises(
        InputError, match=r"none of the 83 values of end_station.*columns.destination"
    ):
        simulated(tmp_path, text.rpartition("\n")[0])


PLACES = {"Mill Lane": (1000, 40.70), "Pier Road": (1, 40.72), "Old Yard": (44, 40.74)}
SPELLINGS = ("{}", "{:06}", "{}.0", '"{:,}"', " {} ", "{}.00")
LAYOUTS = (FULL, "station_id,station_name", "station_id", "station_name")


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    rows=st.lists(
        st.tuples(st.sampled_from(list(PLACES)), st.sampled_from(SPELLINGS), st.integers(0, 2)),
        max_size=12,
    ),
    layouts=st.tuples(*[st.sampled_from(LAYOUTS)] * 2),
    with_zones=st.booleans(),
)
def test_respelled_and_split_rows_give_the_same_counts_or_name_the_cause(rows, layouts, with_zones):
    """The first file pairs every id with its name, as nothing else could."""
    rows, layouts = [(name, "{}", 0) for name in PLACES] + rows, (FULL, *layouts)
    files = [[f"time,{layout}"] for layout in layouts]
    for minute, (name, spelling, file) in enumerate(rows):
        number, lat = PLACES[name]
        cells = dict(zip(FULL.split(","), (spelling.format(number), name, lat, -74), strict=True))
        row = ",".join(str(cells[column]) for column in layouts[file].split(","))
        files[file].append(f"2024-05-14 08:{minute:02}:10,{row}")
    tables = {"trips": ["\n".join(lines) for lines in files if lines[1:]]}
    if with_zones:
        listed = (f"{number},{name},{lat},-74" for name, (number, lat) in PLACES.items())
        tables["zones"] = "\n".join([FULL, *listed])
    with tempfile.TemporaryDirectory() as folder:
        try:
            found = totals(prepared(folder, tables))
        except InputError as error:
            assert "may be one zone or two" in str(error) and not with_zones
            found = totals(prepared(folder, tables, merge_ids=True))
    expected = Counter(PLACES[name][0] for name, *_ in rows)
    assert len(found) == 3 and {int(zone): count for zone, count in found.items()} == expected
