import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from towns import MORNING, TINY

from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.domain.forecast import Forecast
from fleetcast.optim import Plan, Saa

SIMULATE = ("simulate", *TINY, *MORNING, "sim.seeds=2", "sim.fleet=25")


def results(out):
    return json.loads(Path(out, "simulation.json").read_text())


def test_a_sweep_over_days_and_fleets_with_a_variant(cli):
    policies = "policies=[none,robust,{policy:mivr,name:fair,equity:socio}]"
    sweep = ("sim.fleet=[10,60]", "sim.target_wait=100", "sim.day=2024-04-08", "sim.days=2")
    result = cli(*SIMULATE, policies, "optim.rho=1", *sweep, "out=run")
    assert result.status == 0 and "Vehicles needed" in result.out
    found, requests = results("run"), pl.read_parquet("run/requests.parquet")
    assert len(found["runs"]) == 3 * 2 * 2 * 2 and 10 < found["fleet_needed"]["fair"] < 60
    for run in found["runs"]:
        own = requests.filter(**{key: run[key] for key in ("policy", "day", "fleet", "seed")})
        assert (len(own), own["served"].sum()) == (run["requests"], run["served"])
        assert own["wait_s"].mean() == pytest.approx(run["mean_wait_s"])
    assert {each["pairs"] for each in found["comparison"] if each["metric"] == "mean_wait_s"} == {2}
    assert "synthetic" in Path("run/report.html").read_text()


@pytest.mark.usefixtures("blank_charts")
def test_a_forecast_file_drives_the_policy_as_the_oracle_does(cli):
    demand = demo_city(6, 10, 3000).demand
    origins = np.arange(8 * 288, 9 * 288)
    truth = demand.counts[origins[:, None] + np.arange(6)]
    table = Forecast(demand.zones, 300, demand.timezone, demand.time_of(origins), truth).to_table()
    table.reverse().write_parquet("truth (1).parquet")
    waits = []
    for number, source in enumerate(("truth (1).parquet", "oracle", "historical_average")):
        cli(
            *SIMULATE,
            "sim.day=2024-04-09",
            "policies=[mivr]",
            f"forecast={source}",
            f"out={number}",
        )
        waits.append([run["mean_wait_s"] for run in results(str(number))["runs"]])
    assert waits[0] == waits[1] != waits[2]
    result = cli(*SIMULATE, "sim.day=2024-04-08", "forecast=truth (1).parquet")
    assert result.status == 2 and "issued from 2024-04-09 00:00" in result.err


def test_failed_decisions_are_reported(cli):
    result = cli(*SIMULATE, "policies=[saa]", "optim.time_limit=1e-9", "out=run")
    assert "ran out of time in 24 of 24 decisions" in result.out
    assert results("run")["runs"][0]["rebalancing_trips_per_vehicle"] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["policies=[mivr,magic]"], "there is no policy magic"),
        (["policies=[mivr,mivr]"], "lists mivr twice"),
        (["policies=[mivr]", "optim.rho=1"], "optim.rho is a key of none"),
        (["policies=[robust]", "optim.rho=-1"], "optim.rho=-1 cannot be used"),
        (["sim.day=2030-01-01"], "from 2024-04-01 to 2024-04-10"),
        (["sim.day=2024-04-01", "sim.start=0"], "no records before"),
        (["sim.start=25:00"], "not a time of day"),
        (["sim.fleet=-5"], "sim.fleet=-5"),
        (["forecast=absent.parquet"], "absent.parquet"),
    ],
)
def test_bad_settings_are_refused(cli, words, message):
    result = cli(*SIMULATE, *words)
    assert result.status == 2 and message in result.err


@pytest.mark.parametrize("scenarios", [5, 6])
@pytest.mark.usefixtures("blank_charts")
def test_a_key_that_is_set_reaches_every_policy_even_at_its_default(cli, monkeypatch, scenarios):
    seen = {}
    monkeypatch.setattr(
        Saa,
        "plan",
        lambda self, problem: (
            seen.update({type(self).__name__: self.scenarios}) or Plan.of(0 * problem.distance)
        ),
    )
    words = (*SIMULATE, "optim=saa", "policies=[saa,knn]")
    assert cli(*words, f"optim.scenarios={scenarios}", "out=typed").status == 0
    assert seen == {"Saa": scenarios, "NearestNeighbours": scenarios}

    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/set.yaml").write_text(
        f"# @package _global_\noptim: {{scenarios: {scenarios}}}"
    )
    seen.clear()
    assert cli(*words, "--config-dir", "mine", "+experiment=set", "out=listed").status == 0
    assert seen == {"Saa": scenarios, "NearestNeighbours": scenarios}

    assert cli(*words, "out=untouched").status == 0
    assert seen == {"Saa": 5, "NearestNeighbours": 3}
    unused = cli(*words, f"optim.scenarios={scenarios}", "policies=[none]")
    assert (unused.status == 0) == (scenarios == 5)
