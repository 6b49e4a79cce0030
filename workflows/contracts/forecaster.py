"""What every forecaster promises. Accuracy is no part of it: `fit` measures that."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import Covariates
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fleetcast.models.checkpoints.round_trip import require_same_forecasts
from fleetcast.models.forecaster import MODELS, Forecaster
from fleetcast.models.inputs.training_data import task_of
from fleetcast.models.training.loop import Training
from fleetcast.workflows.contracts.outcome import Passed, require, run_checks
from fleetcast.workflows.data import Data, require_data

PROBES = 4  # origins at which a leak is looked for
ABSURD = 500.0  # a count that shows if it is read


@dataclass(frozen=True)
class Fitted:
    forecaster: Forecaster
    dataset: Dataset
    origins: np.ndarray  # of the test part

    @property
    def probes(self) -> np.ndarray:
        return np.unique(self.origins[np.linspace(0, len(self.origins) - 1, PROBES).astype(int)])

    def forecast(self, origins: np.ndarray, dataset: Dataset | None = None) -> Forecast:
        dataset = dataset or self.dataset
        return self.forecaster.forecast(dataset.demand, origins, dataset.covariates)

    def spoilt(self, bins: slice) -> Dataset:
        """With other counts, drop-offs and observed covariates in these bins."""
        dataset = _own(self.dataset)
        dataset.demand.counts[bins] = ABSURD
        if dataset.demand.dropoffs is not None:
            dataset.demand.dropoffs[bins] = ABSURD
        if (covariates := dataset.covariates) is not None:
            covariates.past[bins] += 5 + 5 * np.abs(covariates.past[bins])
        return dataset


def _own(dataset: Dataset) -> Dataset:
    """With copies of the arrays that a forecaster is given."""
    drawn = replace(dataset.demand, dropoffs=dataset.demand.dropoffs)  # once, not in each copy
    demand, covariates = copy.deepcopy((drawn, dataset.covariates))
    return replace(dataset, demand=demand, covariates=covariates)


def _arrays(forecast: Forecast) -> list[np.ndarray]:
    return [x for x in (forecast.mean, forecast.std, forecast.quantiles) if x is not None]


def _same_first(one: Forecast, other: Forecast) -> bool:
    """At the first origin. A batch of another size rounds otherwise, and may tip a quantile."""
    pairs = list(zip(_arrays(one), _arrays(other), strict=True))[:2]
    return all(np.allclose(mine[0], theirs[0], rtol=1e-4, atol=1e-5) for mine, theirs in pairs)


def shapes(case: Fitted) -> None:
    """Forecasts are [origin, step, zone], finite and not negative, with rising quantiles."""
    forecast = case.forecast(case.origins)
    require(all(np.isfinite(x).all() for x in _arrays(forecast)), "a value is not finite")
    require(all((x >= 0).all() for x in _arrays(forecast)), "a value is negative")
    spread = forecast.quantiles is not None
    require(spread == case.forecaster.probabilistic, "its `output` is not what it predicts")
    require(forecast.quantiles is None or (np.diff(forecast.quantiles) >= 0).all(), "they cross")


def repeatable(case: Fitted) -> None:
    """Forecasting changes neither the data nor the next forecast."""
    dataset = _own(case.dataset)
    first, second = (case.forecast(case.probes, dataset) for _ in range(2))
    require(np.array_equal(dataset.demand.counts, case.dataset.demand.counts), "counts changed")
    require(_same_first(first, second), "two calls differ")


def no_future(case: Fitted) -> None:
    """Nothing observed from an origin on reaches its forecast, which works where records end."""
    for origin in case.probes:
        # In one call with a later origin, so that the changed bins are within the model's reach.
        both = np.unique([origin, case.origins[case.origins <= origin + 30][-1]])
        plain = case.forecast(both)
        changed = case.forecast(both, case.spoilt(slice(origin, None)))
        require(_same_first(plain, changed), "it changes with later records")
        ended = replace(case.dataset, demand=case.dataset.demand.head(origin))
        require(_same_first(plain, case.forecast(both[:1], ended)), "it differs once they end")


def within_lookback(case: Fitted) -> None:
    """No count from before its `lookback` reaches a forecast, unless to show a change of level."""
    case = replace(case, forecaster=copy.copy(case.forecaster))
    case.forecaster.follows_level = False
    for origin in case.probes[:, None]:
        early = case.spoilt(slice(max(origin[0] - case.forecaster.lookback, 0)))
        changed = case.forecast(origin, replace(early, covariates=case.dataset.covariates))
        mend = "earlier counts change it: override the property `lookback`"
        require(_same_first(case.forecast(origin), changed), mend)


def storable(case: Fitted) -> None:
    """A checkpoint gives the forecasts that it gave."""
    profile = SeasonalProfile.fit(case.dataset.demand)
    with TemporaryDirectory() as folder:
        save_checkpoint(
            path := Path(folder, "model.ckpt"), Checkpoint(case.forecaster, profile, 0, {})
        )
        restored = load_checkpoint(path).forecaster
    require_same_forecasts(case.forecaster, restored, case.dataset, case.origins)


CHECKS: list[Callable[[Fitted], None]] = [shapes, repeatable, no_future, within_lookback, storable]


def check_forecaster(forecaster: Forecaster | str, data: Data | None = None) -> Passed:
    """Fit a copy briefly, and raise `ContractError` if it breaks a promise.

    By default the data are a small made-up town, with a covariate of each kind.
    """
    made = MODELS.made(forecaster).unfitted()
    if data is None:
        dataset, split, history, horizon = _town(), Split(21 * 24, 28 * 24), 6, 2
    else:
        require_data(data)
        dataset, split = data.dataset, data.split
        history, horizon = data.settings.series.history, data.settings.series.horizon
    made.fit(task_of(dataset, split, history, horizon), Training(1, enable_progress_bar=False))
    origins = origins_in(dataset.demand, split.test_start, len(dataset.demand), history, horizon)
    return run_checks(type(made).__name__, CHECKS, lambda: Fitted(made, _own(dataset), origins))


def _town() -> Dataset:
    city = demo_city(zone_count=5, days=35, daily_trips=2000, interval=3600)
    bins, zones = city.demand.counts.shape
    past, known = np.random.default_rng(0).random((2, bins, 1, 1), np.float32)
    static = np.arange(zones, dtype=np.float32)[:, None]
    return replace(
        city, covariates=Covariates(("rain",), past, ("price",), known, ("area",), static)
    )
