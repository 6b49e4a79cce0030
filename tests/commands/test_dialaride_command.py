"""`fleetcast dialaride`, from its keys to its files."""

import csv
import json
import math
import re
import shlex
from pathlib import Path

import pytest
from booked_days import check_plan, frame, random_bookings, stop_times, three_vehicles

QUICK = "solver.iterations=100"
PAGE = (Path(__file__).parents[2] / "docs/dial-a-ride.md").read_text("utf-8")
# Two requests on a line. The second's drop-off has the window, so its pickup must wait.
INSTANCE = """1 4 480 3 10
0 0 0 0 0 0 480
1 1 0 1 1 20 30
2 2 0 1 1 0 480
3 4 0 1 -1 0 480
4 5.5 0 1 -1 100 110
"""


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def plan_in(folder):
    return json.loads(Path(folder, "plan.json").read_text("utf-8"))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("fleetcast.report.sections.Chart.png", b"")


def test_the_files_agree_and_text_stays_text(cli):
    bookings, vehicles = random_bookings(0, 12), three_vehicles()
    bookings[0] |= {"id": "=1+1", "rider": "<script>x</script>", "note": "@cmd"}
    bookings[1] |= {"id": "<b>", "party": 9}
    vehicles[0]["id"] = "$a_{$<i>"
    frame(bookings).write_csv("b.csv")
    frame(vehicles).write_csv("v.csv")
    done = cli("dialaride", "bookings=b.csv", "vehicles=v.csv", QUICK, "out=day")
    assert done.status == 0 and "Booking <b> is refused: a party of 9" in done.out
    check_plan(plan := plan_in("day"), bookings, vehicles)

    def seconds(clock):
        return sum(
            int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=True)
        )

    stops, riders, times = rows("day/stops.csv"), rows("day/riders.csv"), stop_times(plan)
    listed = {
        (x["booking"].lstrip("'"), x["kind"]): seconds(x["time"]) for x in stops if x["party"]
    }
    told = {
        (x["booking"].lstrip("'"), kind): seconds(x[kind])
        for x in riders
        for kind in ("pickup", "dropoff")
    }
    assert listed == times == told
    assert sum(float(stop["km"]) for stop in stops) == pytest.approx(plan["distance"], abs=0.02)
    assert [row["booking"] for row in rows("day/refused.csv")] == plan["refused"]
    assert {(x["booking"], x["note"]) for x in stops if x["note"]} == {("'=1+1", "'@cmd")}
    page = Path("day/report.html").read_text("utf-8")
    assert page.count("<img") == 3 and "Plain insertion" in page and "&lt;script&gt;" in page
    assert not re.search("<script|<b>|<i>", page)


def test_the_page(cli, no_pictures):
    """Its commands that need no file of the reader's, and its Python."""
    Path("late.csv").write_text(re.findall(r"```csv\n(.*?)```", PAGE, re.S)[-1])
    lines = re.findall(r"^fleetcast (dialaride .*out=\w+)", PAGE, re.M)
    for line in lines:
        assert (done := cli(*shlex.split(line), QUICK)).status == 0, done.err
    assert len(lines) == 4 and plan_in("demo")["refused"] == []
    assert plan_in("demo")["routes"] == plan_in("day")["routes"]
    assert plan_in("asked") == plan_in("day") != plan_in("later")
    assert rows("asked/quotes.csv") == rows("later/quotes.csv")
    assert rows("later/quotes.csv")[0]["accepted"] == "true"

    (code,), names = re.findall(r"```python\n(.*?)```", PAGE, re.S), {}
    exec(code.replace('"time_limit": 5', '"iterations": 100'), names)
    assert len(names["plan"].riders) == 121


def test_a_plan_keeps_its_keys_unless_they_are_given(cli, no_pictures):
    frame(random_bookings(0, 3)).write_csv("b.csv")
    frame(random_bookings(1, 1, "late")).write_csv("late.csv")
    frame(three_vehicles()).write_csv("v.csv")
    keys = ["travel.speed_kmh=40", "promise_minutes=2", "rides.party=2"]
    assert cli("dialaride", "bookings=b.csv", "vehicles=v.csv", *keys, QUICK, "out=a").status == 0
    late = ["plan=a/plan.json", "add=late.csv", "promise_minutes=10", "now=06:05"]
    assert cli("dialaride", *late, "out=a", "overwrite=true").status == 0
    settings = plan_in("a")["settings"]
    assert (settings["travel"]["speed_kmh"], settings["rides"]["party"]) == (40, 2)
    leeway = [x["promised"][1] - x["promised"][0] for x in plan_in("a")["bookings"]]
    assert max(leeway[:3]) <= 240 < leeway[3] and plan_in("a")["now"] == 21900


def test_an_instance(cli, no_pictures):
    Path("tiny.txt").write_text(INSTANCE)
    assert cli("dialaride", "instance=tiny.txt", QUICK, "out=a").status == 0
    times = stop_times(plan := plan_in("a"))
    assert plan["refused"] == [] and math.isclose(plan["distance"], 15)
    expected = {(1, "pickup"): 30, (1, "dropoff"): 34, (2, "pickup"): 95.5, (2, "dropoff"): 100}
    assert times == pytest.approx(expected)
    assert "no late bookings" in cli("dialaride", "plan=a/plan.json", "add=tiny.txt").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bookings=b.csv", "bookings= and vehicles= go together"),
        ("plan=p.json instance=i.txt", "do not go together"),
        ("quote=true", "for late bookings"),
        ("data.trips=t.csv", "data.trips is no key of dialaride"),
        ("data.columns.party=heads", "data.columns.party=heads is not a column"),
        ("plan=p.json", "p.json: cannot be read"),
        ("rides.party=0", "rides.party=0 cannot be used"),
    ],
)
def test_keys_that_cannot_be_used(cli, words, message):
    done = cli("dialaride", *words.split())
    assert done.status == 2 and message in done.err
