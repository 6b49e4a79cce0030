import polars as pl
import pytest
from own_classes import Cover, RecentMean
from tiny_runs import QUICK

import fleetcast
from fleetcast import InputError
from fleetcast.models import Ensemble


def test_python_runs_the_commands_trials(cli, hourly):
    result = fleetcast.tune(hourly, "stid", trials=2, max_epochs=2)
    cli("tune", *QUICK, "trials=2", "out=study")
    assert result.trials.drop("seconds").equals(pl.read_csv("study/trials.csv").drop("seconds"))
    model = fleetcast.fit(hourly, result.forecaster, max_epochs=2)
    assert model.metrics["validation"]["mse"] == result.best["validation"]["mse"]
    assert f"in trial {result.best['trial']}" in str(result)


@pytest.mark.usefixtures("warm_workers")
def test_own_classes_are_tuned_by_workers_and_a_study_is_taken_further(hourly, tmp_path):
    given = {
        "model": Ensemble(members={"mine": RecentMean()}),
        "search": {
            "model.members.mine.bins": [1, 4],
            "optim": {"margin": {"low": 0.5, "high": 6.0}},
        },
        "objectives": ["mean_wait_s", "mse"],
        "optim": Cover(),
        "sim": {"start": "07:00", "end": "08:00", "seeds": 1, "workers": 1},
        "study": tmp_path / "studies" / "mine.log",
    }
    first = fleetcast.tune(hourly, trials=2, **given).trials
    trials = fleetcast.tune(hourly, trials=6, workers=2, **given).trials
    assert len(trials) >= 6 and trials["mean_wait_s"][:2].equals(first["mean_wait_s"])
    assert trials["mse"].n_unique() == 2 < trials["mean_wait_s"].n_unique()
    with pytest.raises(InputError, match="this study has other"):
        fleetcast.tune(hourly, trials=7, **given | {"optim": Cover(horizon=1)})


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"model.width": [1]}, "search.model.width is not a key"),
        ({"model.hidden": [0, 8]}, "hidden=0 cannot be used"),
        ({"loss.decision.weight": [1]}, "search.loss.decision.weight is not a key"),
        ({"data.history": [400]}, "too short"),
        ({}, "nothing to search"),
        ("wide", "search=wide cannot be used"),
    ],
)
def test_bad_searches_are_refused_at_once(hourly, search, message):
    with pytest.raises(InputError, match=message):
        fleetcast.tune(hourly, "stid", search)


def test_a_study_is_not_continued_on_other_covariates(hourly, tmp_path):
    given = {"model": RecentMean(), "search": {"model.bins": [1, 2]}, "study": tmp_path / "a.log"}
    fleetcast.tune(hourly, trials=1, **given)
    assert (
        len(fleetcast.tune(fleetcast.load_data(**hourly.settings.given), trials=2, **given).trials)
        == 2
    )
    with pytest.raises(InputError, match="other data"):
        fleetcast.tune(fleetcast.load_data(**hourly.settings.given, holidays="US"), **given)
