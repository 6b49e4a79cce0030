import re
from dataclasses import replace
from html import escape

import numpy as np
from towns import demo_morning

from fleetcast.domain.geography import Demographics
from fleetcast.domain.simulation import Comparison
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.report.fairness import unserved_zones
from fleetcast.report.html import write_page
from fleetcast.report.sections import Chart, TextTable
from fleetcast.report.simulation import simulation_sections
from fleetcast.sim.compare import differences
from fleetcast.sim.day import simulate_day, summarise
from fleetcast.sim.simulator import Rules

HOSTILE = r"<script>alert(1)</script> $\frac{ {{7*7}}$"


def test_the_page_is_one_offline_file_in_which_names_stay_text(tmp_path):
    city, day, outlook = demo_morning()
    runs = [
        summarise(simulate_day(city, day, outlook, policy, 60, 0, Rules()), name, day, 0)
        for name, policy in (("none", None), (HOSTILE, Mivr()))
    ]
    zones = replace(city.zones, names=(HOSTILE, *city.zones.names[1:]))
    poverty = np.r_[np.nan, np.nan, np.nan, np.arange(9) / 10]  # three parks
    demographics = Demographics(("poverty",), poverty[:, None, None])
    sections = simulation_sections(Comparison(runs, differences(runs)), zones, demographics)
    write_page(tmp_path / "report.html", HOSTILE, sections, [HOSTILE])

    page, parts = (tmp_path / "report.html").read_text(), [p for s in sections for p in s.parts]
    assert "<script" not in page and f">{escape(HOSTILE)}</td>" in page
    charts = sum(isinstance(part, Chart) for part in parts)
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * charts and charts == 5
    assert page.index("riders wait") < page.index("<h2>")
    thirds = next(
        part for part in parts if isinstance(part, TextTable) and "poverty" in part.caption
    )
    wait = runs[0].waited_in[:, 9:].sum() / runs[0].served_in[:, 9:].sum()
    assert thirds.header[3] == "Highest third (60% to 80%)"
    assert thirds.rows[0][3].startswith(f"{wait:.0f} s")


def test_a_zone_with_two_requests_is_listed_beside_the_one_that_loses_most():
    city, day, outlook = demo_morning()
    run = summarise(simulate_day(city, day, outlook, None, 60, 0, Rules()), "none", day, 0)
    requested, lost = np.array([[2, *[100] * 10, 9000]]), np.array([[1, *range(11, 21), 90]])
    table = unserved_zones(
        {"none": [replace(run, requested_in=requested, served_in=requested - lost)]}, city.zones
    )
    assert [table.rows[row][2:] for row in (0, -1)] == [["2", "1 (50.0%)"], ["9,000", "90 (1.0%)"]]
