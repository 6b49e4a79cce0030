import copy
from dataclasses import replace

import numpy as np
import pytest
from changing_town import SETTLED, START, counts, town
from polars.testing import assert_frame_equal
from scipy import stats

import fleetcast
from fleetcast.domain.demand import DemandSeries
from fleetcast.models import Ensemble, Ingarch, LightGbm, NegativeBinomial, Stid
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.following import Audits

MODELS = {
    "stid": Stid(),
    "quantiles": Stid(output="quantiles"),
    "ensemble": Ensemble(members={"direct": Stid(seasonal=False), "trees": LightGbm(trees=40)}),
}


@pytest.fixture(scope="module")
def fitted():
    """The change comes after all that a model learns from, so one fit serves every factor."""
    data = town()
    return {name: fleetcast.fit(data, model, max_epochs=3) for name, model in MODELS.items()}


def fixed(forecaster):
    other = copy.copy(forecaster)
    other.follows_level = False
    return other


def settled(forecaster, data):
    return Evaluation.of(forecaster, data.dataset, SETTLED, len(data.dataset.demand))


@pytest.mark.parametrize("factor", [0.05, 4])
@pytest.mark.parametrize("name", MODELS)
def test_forecasts_and_intervals_follow_a_fall_and_a_rise(fitted, name, factor):
    data, forecaster = town(factor), fitted[name].forecaster
    test = settled(forecaster, data)
    scores, series = test.scores.overall(), data.dataset.demand.counts
    bins = test.origins[:, None] + np.arange(2)
    assert scores["mse"] < np.mean((series[bins] - series[bins - 24]) ** 2)
    assert test.prediction.mean.mean() == pytest.approx(series[bins].mean(), rel=0.1)
    assert 0.87 < scores["coverage_90"] < 0.93
    assert settled(fixed(forecaster), data).scores.overall()["mse"] > 1.5 * scores["mse"]


@pytest.mark.parametrize("name", MODELS)
def test_ordinary_weeks_lose_nothing_and_bring_no_warning(fitted, name):
    model, data = fitted[name], town()
    ours, plain = (
        settled(x, data).errors.mean() for x in (model.forecaster, fixed(model.forecaster))
    )
    assert ours < 1.01 * plain
    assert not model.warnings and not model.metrics["behind"]
    assert "behind" not in " ".join(fleetcast.forecast(model, data).notes)


def test_one_zone_is_followed_alone(fitted):
    data, model = town([1, 1, 1, 1, 12, 1]), fitted["ensemble"]
    test = settled(model.forecaster, data)
    truth = data.dataset.demand.counts[test.origins]
    assert test.prediction.mean[:, 0, 4].mean() == pytest.approx(truth[:, 4].mean(), rel=0.1)


def test_only_ended_bins_within_its_reach_count(fitted):
    forecaster, series = fitted["stid"].forecaster, town(0.05).dataset.demand
    origins = np.array([SETTLED, SETTLED + 9])
    before = forecaster.predict(series, origins)
    assert not np.allclose(before.mean, fixed(forecaster).predict(series, origins).mean, rtol=0.05)
    spoilt = series.counts.copy()
    spoilt[SETTLED:] = spoilt[: SETTLED - forecaster.bins_reached(3600)] = 500
    after = forecaster.predict(replace(series, counts=spoilt), origins)
    np.testing.assert_array_equal(before.mean[0], after.mean[0])
    np.testing.assert_array_equal(before.dispersion[0], after.dispersion[0])


@pytest.mark.parametrize("interval", [300, 1500, 7200, 86400])
def test_audits_of_any_bins_see_no_future_and_go_by_the_clock(interval):
    random, horizon, origin = np.random.default_rng(1), 30, 703
    values = random.poisson(9, (800, 2)).astype(np.float32)

    def drift(values, skipped=0):
        start, seen = (7 + skipped) * interval, np.ones(len(values) - skipped, bool)
        series = DemandSeries(("a", "b"), start, interval, "UTC", values[skipped:], seen)
        audits = Audits(series, np.array([origin, 760]) - skipped, 3, horizon)
        found = audits.drift(np.full((len(audits.origins), horizon, 2), 3.0))
        return np.concatenate([array[0].ravel() for array in vars(found).values()])

    later = values.copy()
    later[origin:] = 999
    np.testing.assert_array_equal(drift(values), drift(later))
    np.testing.assert_array_equal(drift(values), drift(values, skipped=5))
    assert drift(values)[0] == pytest.approx(3, rel=0.1)


def test_the_live_forecast_is_the_exported_one_and_both_warn(fitted, tmp_path):
    data = town(0.05)
    model = fleetcast.fit(data, checkpoint=fitted["stid"], max_epochs=0)
    assert "fallen behind" in model.warnings[0] and "rain it again" in str(model)
    assert "refit=true" in model.warnings[0]
    assert "fallen behind" in model.report(tmp_path / "report.html").read_text()
    model.save(tmp_path / "model.ckpt")
    stored, at = fleetcast.load_model(tmp_path / "model.ckpt"), START + 3600 * SETTLED
    first = at - 3600 * stored.forecaster.bins_reached(3600)
    recent = counts(0.05).filter(counts()["time"].is_between(first, at - 1))
    with pytest.warns(UserWarning) as said:
        live = stored.predict(recent)
    assert any("fallen behind" in str(x.message) and "% below" in str(x.message) for x in said)
    exported = model.forecasts.filter(issued_at=live["issued_at"][0])
    assert_frame_equal(live, exported, rel_tol=1e-4)


def test_historical_models_follow_only_when_asked_and_warn_anyway():
    data = town(4)
    plain, asked = (fleetcast.fit(data, "historical_average", follow=x) for x in (None, True))
    assert asked.metrics["test"]["mse"] < plain.metrics["test"]["mse"] / 3
    assert asked.metrics["baselines"]["historical_average"] == plain.metrics["test"]
    assert "% above its own forecasts. Train it again" in plain.warnings[0]
    one = fleetcast.fit(town([1, 1, 3, 1, 1, 1]), "historical_average")
    assert "in zone 2." in one.warnings[0]


def test_a_pattern_within_the_hour_is_no_change_of_level():
    rate = np.where(np.arange(1200) % 12 == 0, 40, 10)[:, None].repeat(3, 1)
    values = np.random.default_rng(0).poisson(rate).astype(np.float32)
    series = DemandSeries(tuple("abc"), 0, 300, "UTC", values, np.ones(1200, bool))
    audits = Audits(series, np.arange(700, 1200), 2, 2)
    assert not audits.drift(np.full((len(audits.origins), 2, 3), 12.5)).weight.any()


def test_following_spares_a_deliberate_bias_and_is_turned_off_for_baselines_too():
    shy = fleetcast.fit(town(), "stid", loss={"overestimation": 5}, max_epochs=2)
    assert shy.metrics["test"]["me"] > 5 and not shy.warnings
    other = {"other": Ingarch(memory=4)}
    plain = fleetcast.fit(town(4), Ingarch(memory=4), follow=False, baselines=other)
    assert plain.metrics["baselines"]["other"] == plain.metrics["test"]


def test_smooth_quantiles_are_those_of_the_count_plus_noise():
    mean, dispersion = np.array([0.2, 3, 40], np.float32), np.array([0.5, 0.1, 0.05], np.float32)
    values = NegativeBinomial(mean, dispersion).smooth_quantiles()
    law = stats.nbinom(1 / dispersion[:, None], 1 / (1 + dispersion * mean)[:, None])
    count = np.round(values)
    chance = law.cdf(count - 1) + (values - count + 0.5) * law.pmf(count)
    np.testing.assert_allclose(chance, np.tile([0.05, 0.25, 0.5, 0.75, 0.95], (3, 1)), atol=1e-4)
