from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.models import Arima, Cox, PiecewiseLinear
from fleetcast.models.baselines.arima_fit import fit_arma
from fleetcast.models.inputs.training_data import task_of


def task_with(counts, interval=3600):
    counts = np.asarray(counts, np.float32).reshape(len(counts), -1)
    zones = tuple(map(str, range(counts.shape[1])))
    series = DemandSeries(zones, 0, interval, "UTC", counts, np.ones(len(counts), bool))
    return task_of(Dataset("made up", series, None), Split(len(counts) - 50, len(counts)), 6, 3)


def arma(ar, ma, size):
    return lfilter([1, *ma], [1, *-np.array(ar)], np.random.default_rng(0).normal(size=size))


@pytest.mark.parametrize("order", [(2, 1, 5), (1, 0, 1), (0, 2, 1), (0, 0, 0)])
def test_arima_forecasts_as_statsmodels_does_also_across_a_gap(order):
    task = task_with(500 + 10 * arma([0.9], [0.4], 400))
    model = Arima(target="counts", order=order, memory=40, output="point").fit(task)
    series, origins = replace(task.series, observed=np.arange(400) // 3 != 125), [370, 385, 400]
    values = np.where(series.observed, series.counts[:, 0] - model.centre, np.nan)
    for origin, ours in zip(origins, model.predict(series, origins).mean, strict=True):
        window = ARIMA(values[origin - 40 : origin], order=order, trend="n")
        theirs = window.filter([*model.ar[0], *model.ma[0], 1]).forecast(3) + model.centre
        np.testing.assert_allclose(ours[:, 0], theirs, atol=1e-3)


def test_coefficients_are_those_of_statsmodels():
    values = arma([1.1, -0.4], [0.5], 300)
    ours, theirs = fit_arma(values, (2, 1), 0), ARIMA(values, order=(2, 0, 1), trend="n").fit()
    np.testing.assert_allclose([*ours.ar, *ours.ma, ours.variance], theirs.params, atol=0.005)


def test_each_zone_gets_its_own_order():
    zones = [arma([0.5, -0.4], [], 2000), arma([], [0.6], 2000).cumsum(), np.zeros(2000)]
    task = task_with(1000 + np.transpose(zones))
    model = Arima(target="counts").fit(task)
    assert model.orders.tolist() == [[2, 0, 0], [0, 1, 1], [0, 0, 0]]
    last = task.series.counts[-1, 1]
    assert model.predict(task.series, [2000]).mean[0, 0, 1:] == pytest.approx([last, 1000], abs=2)


def test_roots_are_turned_back_into_means_by_day_and_by_night():
    night = np.arange(6000) % 24 < 12
    task = task_with(np.random.default_rng(0).poisson(np.where(night, 0.1, 3)))
    mean = Arima().fit(task).predict(task.series, np.arange(6000)).mean[:, 0, 0]
    for hours in (night, ~night):  # the median would be 0.25 lower by day
        assert mean[hours].mean() == pytest.approx(task.series.counts[hours].mean(), abs=0.05)


def test_cox_recovers_its_parameters_in_a_busy_and_a_quiet_zone():
    state = arma([0.9], [], 12_000) * (0.3 * (1 - 0.9**2)) ** 0.5 - 0.15
    counts = np.random.default_rng(1).poisson(np.exp(state)[:, None] * [30, 0.5])
    model = Cox().fit(task_with(counts))
    np.testing.assert_allclose(model.persistence, 0.9, atol=0.03)
    np.testing.assert_allclose(model.variance, 0.3, atol=0.06)


@pytest.mark.parametrize("counts", [[3, 0, 9, 4, 7, 1], [0] * 6, [2, 1, 3, 2, 2, 400]])
def test_cox_agrees_with_a_filter_on_a_grid(counts):
    model = Cox(memory=6).fit(task := task_with(np.full(100, 3)))
    model.persistence[:], model.variance[:], model.calibration = 0.8, 0.2, None
    series = replace(task.series, counts=np.float32(counts)[:, None], observed=np.arange(6) != 2)
    usual, grid = 3.02, np.linspace(-4, 6, 600)
    moves = stats.norm.pdf(grid[:, None], 0.8 * grid - 0.02, (0.2 * 0.36) ** 0.5)
    belief = stats.norm.pdf(grid, -0.1, 0.2**0.5)
    for count, seen in zip(counts, series.observed, strict=True):
        belief = moves @ (belief * stats.poisson.pmf(count, usual * np.exp(grid)) ** seen)
    rate, square = (np.average((usual * np.exp(grid)) ** k, weights=belief) for k in (1, 2))
    ours = model.predict(series, [6])
    expected = [rate, (rate + square - rate**2) ** 0.5]
    assert [ours.mean[0, 0, 0], ours.std[0, 0, 0]] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("cycle", ["week", "day"])
def test_the_piecewise_curve_finds_a_wave_from_its_hourly_means(cycle):
    wave = 10 + 8 * np.sin(2 * np.pi * np.arange(3 * 288) / 288)
    hourly = wave.reshape(-1, 12).mean(1)
    task = task_with(hourly.repeat(12), interval=300)
    mean = PiecewiseLinear(cycle=cycle).fit(task).predict(task.series, np.arange(864)).mean[:, 0, 0]
    np.testing.assert_allclose(mean, wave, atol=0.02)  # steps would be off by 0.96
    np.testing.assert_allclose(mean.reshape(-1, 12).mean(1), hourly, rtol=1e-6)


@pytest.mark.parametrize("model", [Arima(), Arima(order=(1, 1, 1)), Cox(), PiecewiseLinear()])
def test_an_empty_zone_a_lone_trip_and_no_history(model):
    task = task_with(np.c_[np.zeros(150), np.arange(150) == 40])
    forecast = model.fit(task).forecast(task.series, np.array([0, 150]))
    assert forecast.mean.max() < 0.2 and np.isfinite(forecast.quantiles).all()
