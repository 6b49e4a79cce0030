"""Drop-offs as a model input: a ride that ends in a zone often brings about one that starts."""

from dataclasses import dataclass, replace

import numpy as np

from fleetcast.domain.clock import Calendar
from fleetcast.domain.demand import DemandSeries
from fleetcast.models.inputs.seasonality import Seasonality, departures

WITHHELD_EVERY = 11  # training windows, so that models also work on records without drop-offs


@dataclass(frozen=True)
class UsualDropoffs:
    """Those of the training part. Models see departures from them, and 0 where none is known."""

    seasonality: Seasonality

    @classmethod
    def fit(cls, past: DemandSeries) -> "UsualDropoffs | None":
        """None unless the training part has any."""
        ended = _as_counts(past)
        return cls(Seasonality.fit(ended)) if ended.counts.any() else None

    def departures(self, series: DemandSeries, bins: slice, training: bool) -> np.ndarray:
        """[time, zone], for `bins` of the series; in training they must be all of it."""
        ended = _as_counts(series, bins)
        calendar = Calendar.at(ended.times, ended.timezone)
        usual = self.seasonality.usual(calendar, ended.interval, ended if training else None)
        return departures(ended.counts, usual[..., 0]) * ended.observed[:, None]


def _as_counts(series: DemandSeries, bins: slice = slice(0, None)) -> DemandSeries:
    """The drop-offs as a series of their own."""
    given = series.dropoffs
    if given is None or given.shape != series.counts.shape:  # other counts were put in its place
        given = np.broadcast_to(np.float32(np.nan), series.counts.shape)
    ended = given[bins]
    known = series.observed[bins] & ~np.isnan(ended).any(1)
    return replace(
        series,
        start=int(series.time_of(np.array(bins.start))),
        counts=np.where(known[:, None], ended, np.float32(0)),
        observed=known,
        dropoffs=None,
    )
