import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from own_classes import Cover, ToBusiest
from polars.testing import assert_frame_equal
from tiny_runs import CITY, SHORT_DAY

import fleetcast
from fleetcast import InputError
from fleetcast.domain.clock import HOUR, stamps
from fleetcast.optim import Mivr, Plan

MORNING = {"start": "07:00", "end": "08:00", "seeds": 1, "workers": 1, "fleet": 25}


def test_python_gives_the_commands_results(cli, hourly, stid):
    stid.save("model.ckpt")
    stid.forecasts.write_parquet("forecasts.parquet")
    policies = ["none", {"policy": "mivr", "name": "fair", "equity": "socio"}, "supply_aware"]
    words = (*CITY, *SHORT_DAY, "sim.fleet=25", "overwrite=true", "out=run")
    words += ("policies=[none,{policy:mivr,name:fair,equity:socio},supply_aware]",)
    for forecast, word in (
        (None, "historical_average"),
        (stid.forecasts, "forecasts.parquet"),
        (stid, "model.ckpt"),
    ):
        result = fleetcast.simulate(hourly, policies, forecast, requests=True, **MORNING)
        assert cli("simulate", *words, f"forecast={word}").status == 0
        stored = json.loads(Path("run/simulation.json").read_text())
        assert result.to_dict() == stored and result.runs.to_dicts() == stored["runs"]
        assert result.comparison.to_dicts() == stored["comparison"]
        assert_frame_equal(result.requests, pl.read_parquet("run/requests.parquet"))


def test_own_policies_give_the_same_results_in_other_processes(hourly):
    class Local(ToBusiest):
        """As if defined in a notebook."""

    policies = [None, Cover(margin=3), Local()]
    here, apart = (
        fleetcast.simulate(hourly, policies, **MORNING | {"workers": workers}).runs
        for workers in (1, 2)
    )
    assert here.equals(apart) and here["policy"].to_list() == ["none", "cover", "local"]
    assert (here["rebalancing_trips_per_vehicle"][1:] > 0).all()


class Watcher(fleetcast.Policy):
    """Keeps what it is told of the city and of the usual demand."""

    told: list = []  # noqa: RUF012

    def plan(self, problem, mps=None):
        travel = (problem.stay_occupied, problem.become_vacant, problem.destinations)
        self.told.append((*travel, problem.pickup_km, problem.demand, problem.demand_std))
        return Plan.of(0 * problem.distance)


@pytest.mark.parametrize("through", ["simulate", "model", "train"])
def test_no_test_day_reaches_the_city_or_the_profile(hourly, through):
    """The simulated morning stays as it is, and every later trip is replaced."""
    dataset, zones = hourly.dataset, hourly.dataset.zones
    trips = dataset.trips(dataset.demand.start, dataset.demand.end)
    points = np.c_[trips.origin_point, trips.destination_point]
    table = pl.DataFrame(points, ["lon", "lat", "destination_lon", "destination_lat"])
    table = table.with_columns(time=stamps(trips.time, dataset.demand.timezone))
    later = trips.time >= dataset.demand.time_of(hourly.split.test_start) + 8 * HOUR
    one_way = dict(zip(table.columns, points[0], strict=False))
    changed = pl.concat([table.filter(~later), *[table.filter(later).with_columns(**one_way)] * 3])

    told, sim = [], MORNING | {"fleet": None, "forecast_worth": False}  # it shows the future
    for records in (table, changed):
        areas = pl.DataFrame({"zone": zones.ids, "geometry": [shape.wkt for shape in zones.shapes]})
        data = fleetcast.load_data(trips=records, zones=areas, interval="1h", horizon=1)
        Watcher.told.clear()
        if through == "train":
            result = fleetcast.train(
                data, "historical_average", policies=[Watcher(horizon=20)], sim=sim
            )
            result = result.simulation
        else:
            model = fleetcast.fit(data, "historical_average") if through == "model" else None
            result = fleetcast.simulate(data, [Watcher(horizon=20)], model, **sim)
        told.append(([*Watcher.told], result.runs["fleet"].item()))
    assert len(told[0][0]) == 12
    np.testing.assert_equal(*told)


def test_a_model_that_has_seen_the_day_is_named(hourly, stid):
    keys = {"zone_count": 6, "days": 14, "daily_trips": 2400, "interval": "1h"}
    earlier = fleetcast.load_data(**keys, test_start="2024-04-10")
    assert "has seen simulated time" in str(fleetcast.simulate(earlier, "none", stid, **MORNING))
    assert "has seen" not in str(fleetcast.simulate(hourly, "none", stid, **MORNING))
    with pytest.raises(InputError, match="zones of the data and of the checkpoint"):
        fleetcast.simulate(fleetcast.load_data(**keys | {"zone_count": 7}), "none", stid)


@pytest.mark.parametrize(
    ("policies", "keys", "message"),
    [
        (["magic"], {}, "there is no policy magic"),
        ([Mivr(), Mivr(horizon=2)], {}, "lists mivr twice"),
        ([{"policy": "mivr", "rho": 1}], {}, "unknown key optim.rho"),
        (["none"], {"fleet": -5}, "sim.fleet=-5"),
        (["none"], {"seed": 1}, "unknown key sim.seed"),
        ([ToBusiest(share=2)], {}, "ToBusiest moves more vehicles than are vacant from zone"),
    ],
)
def test_bad_arguments_are_named(hourly, policies, keys, message):
    with pytest.raises(InputError, match=message):
        fleetcast.simulate(hourly, policies, **MORNING | keys)
