"""What fairness costs, what the forecast is worth, and whether a policy's step is long enough."""

import polars as pl
import pytest
from towns import line_problem

import fleetcast
from fleetcast import InputError

MORNING = {"start": "07:00", "end": "08:00", "seeds": 2, "workers": 1, "fleet": 12}
MEASURES = ["mean_wait_s", "served", "empty_km_per_vehicle"]


def test_the_curve_holds_the_runs_that_those_values_give(hourly, tmp_path):
    result = fleetcast.simulate(hourly, ["none", "supply_aware"], **MORNING)
    curve = result.fairness_curve
    assert curve["fairness"].to_list() == [0, 0.3, 0.6, 1] and result.runs.height == 4
    for level in (0.6, 1):
        alone = fleetcast.simulate(
            hourly, [{"policy": "supply_aware", "fairness": level}], **MORNING
        )
        assert alone.runs[0, MEASURES].equals(curve.filter(fairness=level)[MEASURES])
        assert alone.fairness_curve is None
    assert curve["empty_km_per_vehicle"].n_unique() > 1
    result.report(tmp_path / "report.html")
    assert "What do even waits cost?" in (tmp_path / "report.html").read_text()


def test_train_sets_its_forecast_between_the_average_and_the_truth(hourly, tmp_path):
    sim = MORNING | {"fairness_levels": []}
    trained = fleetcast.train(hourly, "ingarch", policies=["supply_aware", "mivr"], sim=sim)
    worth, model = trained.simulation.forecast_worth, trained.model
    own = trained.simulation.runs.filter(policy="supply_aware")
    assert worth.filter(basis="forecast")[MEASURES].equals(own[MEASURES])
    assert worth.group_by("basis").agg(pl.sum("mean_wait_s"))["mean_wait_s"].n_unique() == 3
    asked = fleetcast.simulate(hourly, ["supply_aware"], model, forecast_worth=True, **sim)
    assert (
        asked.forecast_worth.equals(worth) and asked.to_dict()["forecast_worth"] == worth.to_dicts()
    )
    trained.report(tmp_path / "report.html")
    assert "What is the forecast worth?" in (tmp_path / "report.html").read_text()


def test_each_basis_gives_the_runs_of_simulating_under_it(hourly, stid):
    worth = fleetcast.simulate(
        hourly, ["mivr", "fluid"], stid.forecasts, forecast_worth=True, **MORNING
    )
    for basis, forecast in (("historical average", None), ("true counts", "oracle")):
        alone = fleetcast.simulate(hourly, ["mivr"], forecast, **MORNING).runs
        assert worth.forecast_worth.filter(basis=basis)[MEASURES].equals(alone[MEASURES])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fairness_levels": [0, 1]}, "needs supply_aware"),
        ({"fairness_levels": [2]}, "fairness_levels"),
        ({"forecast_worth": True}, "needs a forecast"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(hourly, keys, message):
    with pytest.raises(InputError, match=message):
        fleetcast.simulate(hourly, ["mivr"], **MORNING | keys)


def test_a_run_says_when_zones_are_too_far_apart_for_a_step(hourly):
    for kmh, warned in ((5, True), (40, False)):
        said = str(fleetcast.simulate(hourly, ["mivr", "mivr_tuned"], speed_kmh=kmh, **MORNING))
        assert ("too far apart for mivr, whose" in said) == warned
    problem = line_problem([6, 0], [[0, 4]], km=4.0)
    assert "too far apart" in str(fleetcast.rebalance(problem=problem, optim="mivr"))
    assert not fleetcast.rebalance(problem=problem, optim="mivr_tuned").notes
