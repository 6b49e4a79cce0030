import ctypes
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.linear_model import QuantileRegressor
from sklearn.tree import DecisionTreeRegressor

from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.models.baselines import boosting
from fleetcast.models.baselines.forest import Tree
from fleetcast.models.baselines.historical import HistoricalPercentiles
from fleetcast.models.baselines.ingarch import Ingarch
from fleetcast.models.baselines.linear_quantile import quantile_regression
from fleetcast.models.distributions import LEVELS
from fleetcast.models.inputs.training_data import task_of


def test_percentiles_are_those_of_the_same_weekday_and_hour(town):
    model = HistoricalPercentiles().fit(town.task)
    origin = town.origins[:1]
    same = town.series.counts[origin[0] % 168 : town.split.val_start : 168]
    values = model.uncalibrated(town.series, origin, None).values
    np.testing.assert_allclose(values[0, 0], np.quantile(same, LEVELS, axis=0).T, rtol=1e-6)


def test_percentiles_pool_weekdays_when_weeks_are_few(town):
    model = HistoricalPercentiles().fit(replace(town.task, val_start=14 * 24))
    expected = np.quantile(town.series.counts[9 : 14 * 24 : 24], LEVELS, axis=0).T
    np.testing.assert_allclose(model.percentiles[2, 9], expected, rtol=1e-6)


def test_quantile_regression_reaches_the_linear_programs_optimum():
    random = np.random.default_rng(0)
    x = np.c_[np.ones(300), random.random((300, 3))].astype(np.float32)
    y = (x @ [1, 4, -2, 0] + random.exponential(1 + 3 * x[:, 1])).astype(np.float32)
    ours = quantile_regression(x, np.linalg.pinv(x), y[:, None], iterations=60)[:, 0]
    for level, coefficients in zip(LEVELS, ours.T, strict=True):
        exact = QuantileRegressor(quantile=level, alpha=0, fit_intercept=False).fit(x, y).coef_
        errors = [y - x @ each for each in (coefficients, exact)]
        found, least = (np.maximum(level * e, (level - 1) * e).mean() for e in errors)
        assert found == pytest.approx(least, rel=0.01)


def test_a_stored_tree_predicts_as_scikit_learn_does():
    random = np.random.default_rng(0)
    x, fresh = random.random((2, 200, 4), dtype=np.float32)
    grown = DecisionTreeRegressor(min_samples_leaf=3, random_state=0).fit(x, x[:, :2] ** 2)
    np.testing.assert_allclose(Tree.of(grown.tree_)(fresh), grown.predict(fresh), rtol=1e-6)


def test_ingarch_recovers_the_parameters_of_each_regime():
    random, hours = np.random.default_rng(0), 24 * 7 * 30
    alpha, beta, level = (0.15, 0.5), (0.7, 0.3), 1.0
    counts = np.zeros((hours, 1), np.float32)
    for now in range(hours):
        counts[now] = random.poisson(20 * level)
        regime = int(10 <= (now + 1) % 24 < 16)
        level = 1 + alpha[regime] * (counts[now, 0] / 20 - 1) + beta[regime] * (level - 1)
    series = DemandSeries(("a",), 0, 3600, "UTC", counts, np.ones(hours, bool))
    task = task_of(Dataset("one zone", series, None), Split(hours - 50, hours), 6, 2)
    model = Ingarch().fit(task)
    np.testing.assert_allclose(model.alpha[:, 0], alpha, atol=0.06)
    np.testing.assert_allclose(model.beta[:, 0], beta, atol=0.12)


@pytest.mark.parametrize(("platform", "expected"), [("darwin", 1), ("linux", -1)])
def test_lightgbm_keeps_to_one_thread_on_macos(town, monkeypatch, platform, expected):
    from lightgbm.basic import _LIB as library

    monkeypatch.setattr(boosting, "sys", SimpleNamespace(platform=platform))
    model, most = boosting.LightGbm(trees=1, rows=500), ctypes.c_int()
    for use in (lambda: model.learn(town.task, None), lambda: model.boosters):
        library.LGBM_SetMaxThreads(-1)
        use()
        library.LGBM_GetMaxThreads(ctypes.byref(most))
        assert most.value == expected


def test_quantile_baselines_and_graphs_import_without_torch():
    modules = ["models.inputs.training_data", "commands.settings.models", "models.inputs.graphs"]
    modules += ["models.baselines.historical", "models.baselines.linear_quantile"]
    code = "".join(f"import fleetcast.{name};" for name in modules)
    subprocess.run(
        [sys.executable, "-c", f"{code}import sys; sys.exit('torch' in sys.modules)"], check=True
    )
