"""The zones, hours and forecasts that `routes` plans with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetcast.datamodules.demand.pairs import pair_ends, pair_label
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.clock import local
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.geography import Zones
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.distributions import Quantiles
from fleetcast.models.forecaster import MODELS
from fleetcast.models.inputs.training_data import task_of
from fleetcast.models.scenarios.copula import GaussianCopula
from fleetcast.models.scenarios.dependence import copula_of
from fleetcast.workflows.transit.pair_demand import covering, spread_of


def pair_positions(labels: Sequence[str], zones: Zones) -> np.ndarray:
    """[2, pair]: each label's origin and destination; negative for an unknown zone."""
    area = Area(zones.ids, zones)
    return np.array([[area.position(end) for end in pair_ends(label)] for label in labels]).T


def among_busiest(dataset: Dataset, split: Split, count: int | None) -> Dataset:
    """Only the trips between different zones, of the `count` with most trips before the test."""
    zones, demand = dataset.pair_zones, dataset.demand
    if zones is None:
        mend = "Give data.zones, a table of zone, lon and lat."
        raise InputError("the trips' ends have no positions", source=dataset.name, mend=mend)
    ends = pair_positions(demand.zones, zones)
    moving = ends[0] != ends[1]
    trips = demand.counts[: split.test_start].sum(0, dtype=float) * moving
    use = np.bincount(ends.ravel(), np.tile(trips, 2), len(zones))
    kept = np.sort(np.argsort(-use, kind="stable")[:count])
    series = np.flatnonzero(np.isin(ends, kept).all(0) & moving)
    if not trips[series].any():
        raise InputError("no trip goes from one of the zones to another", mend="Keep more zones.")
    notes = dataset.notes
    if len(kept) < len(zones):
        notes += (
            f"The plan is for the {len(kept)} busiest of {len(zones)} zones (busiest=). Trips "
            f"between them are {trips[series].sum() / trips.sum():.0%} of all between zones.",
        )
    labels = tuple(demand.zones[pair] for pair in series)
    covariates = dataset.covariates
    if covariates is not None:
        past, known = (
            x if x.shape[1] == 1 else x[:, series] for x in (covariates.past, covariates.known)
        )
        covariates = replace(covariates, past=past, known=known, static=covariates.static[series])
    return replace(
        dataset,
        demand=replace(demand, zones=labels, counts=demand.counts[:, series]),
        pair_zones=zones.take(kept),
        covariates=covariates,
        notes=notes,
    )


def busy_bins(demand: DemandSeries, split: Split) -> np.ndarray:
    """[bin]: the usual trips at its time of day, over those of an average bin."""
    past, slot = demand.head(split.test_start), demand.calendar.second // demand.interval
    seen, trips = slot[: len(past)][past.observed], past.counts[past.observed].sum(1, dtype=float)
    usual = np.bincount(seen, trips, slot.max() + 1) / np.bincount(seen, None, slot.max() + 1).clip(
        1
    )
    return usual[slot] / trips.mean()


def fit_copula(demand: DemandSeries, split: Split) -> GaussianCopula:
    """On the departures from the usual demand in the busier hours before the test part."""
    past = demand.head(split.test_start)
    bins = np.flatnonzero(past.observed & (busy_bins(demand, split)[: len(past)] >= 1))
    return copula_of(past, bins[:, None], SeasonalProfile.fit(past))


class FittedForecasts:
    """One-step forecasts of a quantile model that is fitted before the test part."""

    def __init__(self, model: str, dataset: Dataset, split: Split, history: int, seed: int):
        self.dataset, demand = dataset, dataset.demand
        self.calendar_only = model == "historical_percentiles"
        self.model = MODELS.named(model)
        self.model.follows_level = False  # the quantiles are the published model's own
        self.model.fit(task_of(dataset, split, history, 1, seed))
        self.bins = origins_in(demand, split.test_start, len(demand), history, 1)

    def at(self, position: int) -> Forecast:
        demand, origin = self.dataset.demand, np.array([position])
        recent = demand.observed[max(position - self.model.history, 0) : max(position, 0)]
        if recent.sum() < self.model.history and not self.calendar_only:
            raise InputError(
                f"{_shown(demand, position)} cannot be forecast: the {self.model.history} bins "
                f"before it are not all in the records, which end at {_shown(demand, len(demand))}",
                mend="Choose another at=, or use model=historical_percentiles.",
            )
        predicted = self.model.predict(demand, origin, self.dataset.covariates)
        assert isinstance(predicted, Quantiles)  # unrounded, so that rare pairs keep their chance
        frame = (demand.zones, demand.interval, demand.timezone, demand.time_of(origin))
        return Forecast(*frame, predicted.mean, None, predicted.values)


class GivenForecasts:
    """The same, from a file of forecasts."""

    def __init__(self, forecast: Forecast, source: str, dataset: Dataset, split: Split):
        assert dataset.pair_zones is not None
        self.demand, self.source, ids = dataset.demand, source, dataset.pair_zones.ids
        spread_of(forecast)
        if forecast.interval != self.demand.interval:
            cause = (
                f"its bins are {forecast.interval} s long, and the data's {self.demand.interval} s"
            )
            raise InputError(cause, source=source, mend="Set data.interval to match.")
        ends = pair_positions(forecast.zones, dataset.pair_zones).T
        column = {
            pair_label(ids[o], ids[d]): at for at, (o, d) in enumerate(ends) if min(o, d) >= 0
        }
        if missing := [label for label in self.demand.zones if label not in column]:
            raise InputError(f"it lacks the pairs {listing(missing)}", source=source)
        self.forecast, self.columns = forecast, [column[label] for label in self.demand.zones]
        bins = origins_in(self.demand, split.test_start, len(self.demand), 0, 1)
        self.bins = bins[np.isin(self.demand.time_of(bins), forecast.times)]

    def at(self, position: int) -> Forecast:
        start = self.demand.start + position * self.demand.interval
        found = covering(self.forecast, start, start + self.demand.interval)
        if found is None or found.horizon > 1:
            cause = f"it has no bin that starts at {_shown(self.demand, position)}"
            raise InputError(cause, source=self.source, mend="Choose another at=.")
        mean, std, quantiles = found.mean, found.std, found.quantiles
        std, quantiles = (None if x is None else x[:, :, self.columns] for x in (std, quantiles))
        return replace(found, mean=mean[:, :, self.columns], std=std, quantiles=quantiles)


def _shown(demand: DemandSeries, position: int) -> str:
    return f"{local(demand.start + position * demand.interval, demand.timezone):%Y-%m-%d %H:%M}"
