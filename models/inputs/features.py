"""From a series and its covariates to model inputs. Networks and trees share them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetcast.domain.clock import DAY, Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.inputs.covariates import CovariateScaling
from fleetcast.models.inputs.dropoffs import WITHHELD_EVERY, UsualDropoffs
from fleetcast.models.inputs.graphs import nearest_zones
from fleetcast.models.inputs.levels import Levels, Reach
from fleetcast.models.inputs.seasonality import FLOOR, Seasonality, departures
from fleetcast.models.inputs.training_data import Task

NEIGHBOURS = 5


class Batch(NamedTuple):
    """Windows as arrays, or as tensors once the data module has served them."""

    past: np.ndarray  # [batch, history, zone, feature]
    future: np.ndarray  # [batch, step, zone, feature] what is known ahead
    context: np.ndarray  # [batch, zone, feature] static values and recent levels
    baseline: np.ndarray  # [batch, step, zone] the usual count, which models multiply
    weekday: np.ndarray  # [batch] of the origin; Monday is 0
    day_share: np.ndarray  # [batch] its time of day, from 0 to 1
    origin: np.ndarray  # [batch] Unix seconds
    target: np.ndarray  # [batch, step, zone] counts; no input, and 0 where not yet known

    @property
    def inputs(self) -> tuple[np.ndarray, ...]:
        return self[:6]


@dataclass(frozen=True)
class Features:
    """The scaling and seasonal means of a training part, and the recipe for inputs."""

    history: int
    horizon: int
    lookback: int  # bins that the levels may use; 0 for none
    centre: np.ndarray  # [zone] mean count
    spread: np.ndarray  # [zone] standard deviation
    scale: float  # standard deviation over all zones: the loss's unit
    seasonality: Seasonality | None
    neighbours: np.ndarray  # [zone, k] positions
    covariates: CovariateScaling
    dropoffs: UsualDropoffs | None = None

    @classmethod
    def fit(cls, task: Task, seasonal: bool, lookback_days: int) -> "Features":
        past = task.training_part
        counts = past.counts[past.observed]
        lookback = lookback_days * DAY // past.interval
        alone = np.zeros((len(past.zones), 0), dtype=np.int64)
        return cls(
            task.history,
            task.horizon,
            max(lookback, task.history) if seasonal or lookback else 0,
            task.zone_means,
            counts.std(0, dtype=np.float64).clip(0.5).astype(np.float32),
            max(float(counts.std(dtype=np.float64)), 0.1),
            Seasonality.fit(past) if seasonal else None,
            alone if task.zones is None else nearest_zones(task.zones, NEIGHBOURS),
            CovariateScaling.fit(task.covariates, past),
            UsualDropoffs.fit(past),
        )

    def training_windows(self, task: Task) -> "Windows":
        return Windows(self, task.training_part, task.covariates, 0, task.val_start, training=True)

    def windows(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> "Windows":
        first = int(origins.min()) - max(self.lookback, self.history)
        return Windows(self, series, covariates, first, int(origins.max()) + self.horizon)


class Windows:
    """The bins [first, end) of a series, from which calling it cuts the batch at some origins."""

    def __init__(
        self,
        features: Features,
        series: DemandSeries,
        covariates: Covariates | None,
        first: int,
        end: int,
        training: bool = False,
    ):
        self.features, self.first, self.training = features, first, training
        self.times = series.time_of(np.arange(first, end))
        self.calendar = Calendar.at(self.times, series.timezone)
        self.counts = padded(series.counts, first, end, 0)  # [time, zone]
        if features.seasonality is None:
            level = (features.centre + FLOOR)[:, None]
            self.usual = np.broadcast_to(level, (*self.counts.shape, 1))  # [time, zone, estimate]
        else:
            own = series if training else None
            self.usual = features.seasonality.usual(self.calendar, series.interval, own)
        past, known, self.static = features.covariates.scaled(covariates, len(series.zones))
        self.past, self.known = padded(past, first, end, 0), padded(known, first, end, 0)
        self.dropoffs = None
        if features.dropoffs is not None:
            inside = slice(max(first, 0), end)
            ended = features.dropoffs.departures(series, inside, training)
            self.dropoffs = padded(ended, first - inside.start, end - inside.start, 0)
        self.levels = None
        if features.lookback:
            observed = padded(series.observed, first, end, False)
            usual = self.usual[..., 0] * observed[:, None]
            reach = Reach(
                features.history, features.horizon, features.lookback, features.neighbours
            )
            self.levels = Levels(self.counts, usual, series.interval, reach, training)

    def __call__(self, origins: np.ndarray) -> Batch:
        features, at = self.features, origins - self.first
        before = at[:, None] + np.arange(-features.history, 0)
        after = at[:, None] + np.arange(features.horizon)
        usual = self.usual[after]
        typical = features.centre.mean() + FLOOR
        context = [np.log((features.centre + FLOOR) / typical)[:, None] / 2, self.static]
        if self.levels is not None:
            context.append(self.levels(at))
        future = [np.log(usual[..., :1] / typical) / 2, np.log(usual[..., 1:] / usual[..., :1]) * 3]
        return Batch(
            self._past(before),
            _joined([*future, self.known[after]], usual.shape[:-1]),
            _joined(context, (len(at), len(features.centre))),
            np.ascontiguousarray(usual[..., 0]),
            self.calendar.weekday[at],
            (self.calendar.second[at] / DAY).astype(np.float32),
            self.times[at],
            self.counts[after],
        )

    def _past(self, bins: np.ndarray) -> np.ndarray:
        counts = self.counts[bins]
        channels = [(counts - self.features.centre) / self.features.spread]
        if self.features.seasonality is not None:
            channels.insert(0, departures(counts, self.usual[bins, :, 0]))
        if self.dropoffs is not None:
            withheld = self.training & (bins[:, :1, None] % WITHHELD_EVERY == 0)
            channels.append(self.dropoffs[bins] * ~withheld)
        demand = np.stack(channels, axis=-1)
        return _joined([demand, self.past[bins], self.known[bins]], counts.shape)


def padded(values: np.ndarray, first: int, end: int, fill: float) -> np.ndarray:
    """Rows [first, end) of `values`, with `fill` for those that lie outside."""
    if first >= 0 and end <= len(values):
        return values[first:end]
    rows = np.full((end - first, *values.shape[1:]), fill, dtype=values.dtype)
    inside = values[max(first, 0) : max(end, 0)]
    rows[max(-first, 0) :][: len(inside)] = inside
    return rows


def _joined(parts: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Features side by side, each repeated over the axes that it does not have."""
    full = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts]
    return np.concatenate(full, axis=-1, dtype=np.float32)
