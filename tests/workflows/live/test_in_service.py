import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pandas as pd
import polars as pl
import pytest
from own_classes import Cover, ToBusiest
from towns import line_problem
from warm_starts import call_warm

import fleetcast
from fleetcast import InputError, Rebalancer, WarmForecaster

AT = "2024-04-13T12:00"
FLEET = pd.DataFrame({"zone": [6], "vacant": [60], "occupied": [0]})
THREADS = """
from concurrent.futures import ThreadPoolExecutor
import polars as pl
import fleetcast

model = fleetcast.load_model(folder / "model.ckpt")
forecast, zones = pl.read_parquet(folder / "forecasts.parquet"), model.checkpoint.zones.ids
fleets = [
    pl.DataFrame({"vehicle": range(20 + n), "zone": zones[n % 6]}) for n in range(48)
]
shared = fleetcast.Rebalancer(model, horizon=30)
decide = lambda fleet: shared.rebalance(forecast, fleet, at=at).objective
with ThreadPoolExecutor(6) as pool:
    together = list(pool.map(decide, fleets))
gap = max(abs(decide(fleet) / found - 1) for fleet, found in zip(fleets, together))
assert gap < 1e-6, gap
"""


def test_threads_may_share_a_rebalancer(stid, tmp_path):
    stid.save(tmp_path / "model.ckpt")
    stid.forecasts.write_parquet(tmp_path / "forecasts.parquet")
    call_warm(exec, THREADS, {"folder": tmp_path, "at": AT})  # apart, as a crash would end pytest


def test_each_thread_and_each_forecast_has_its_own_notes(hourly, stid):
    model, both_done = WarmForecaster(stid), Barrier(2, timeout=60)

    def notes(at):
        forecast = model.forecast(hourly.demand, at=at)
        both_done.wait()
        return ["stale" in " ".join(each) for each in (forecast.notes, model.notes)]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(notes, [None, AT])) == [[True, True], [False, False]]
    assert pickle.loads(pickle.dumps(model)).forecast(hourly.demand, at=AT).notes == ()


def test_own_policies_decide_and_their_settings_can_change(hourly, stid):
    forecast = fleetcast.forecast(stid, hourly.demand, at=AT)
    assert str(forecast).startswith("Forecast from 2024-04-13 12:00")
    rebalancer = Rebalancer(stid, Cover(), margin=2)
    before = rebalancer.rebalance(forecast, FLEET, at=AT).moves["vehicles"].sum()
    rebalancer.policy.margin = 4
    assert 0 < before < rebalancer.rebalance(forecast, FLEET, at=AT).moves["vehicles"].sum()
    decision = fleetcast.rebalance(stid, forecast.to_table(), FLEET, optim=ToBusiest(), at=AT)
    assert str(decision) == "to_busiest moves 30 vehicles."


def test_a_problem_with_weights_in_a_frame():
    problem = line_problem([0, 1, 0], [[1, 0, 1]])
    for favoured in "ac":
        weights = pl.DataFrame({"zone": [*"abc"], "weight": [1 + (z == favoured) for z in "abc"]})
        decision = fleetcast.rebalance(problem=problem, optim="mivr", equity=weights)
        assert decision.moves.rows() == [("b", favoured, 1)]
        assert decision.objective == pytest.approx(2 + 160)


def test_a_rule_is_never_in_two_threads_at_once(hourly, stid):
    class Slow(ToBusiest):
        _inside, _most = 0, 0

        def plan(self, problem, mps=None):
            self._inside += 1
            time.sleep(0.1)
            self._most, self._inside = max(self._most, self._inside), self._inside - 1
            return super().plan(problem)

    shared, forecast = Rebalancer(stid, Slow()), fleetcast.forecast(stid, hourly, at=AT)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: shared.rebalance(forecast, FLEET), range(4)))
    assert shared.policy._most == 1


def test_a_rule_cannot_make_up_vehicles_or_a_program(tmp_path):
    class Cheat(ToBusiest):
        def plan(self, problem, mps=None):
            problem.vacant[:] = 1000
            return super().plan(problem)

    with pytest.raises(InputError, match="more vehicles than are vacant"):
        fleetcast.rebalance(problem=line_problem([0, 0], [[0, 1]]), optim=Cheat())
    with pytest.raises(InputError, match="no program"):
        fleetcast.rebalance(
            problem=line_problem([0, 0], [[0, 1]]), optim=Cheat(), mps=tmp_path / "a"
        )
