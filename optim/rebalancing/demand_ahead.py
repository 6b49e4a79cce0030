"""The demand that a policy may know of at the time of a decision, on its own steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetcast.domain.clock import DAY, local, second_of_day
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.profile import SeasonalProfile

MOST_DAYS = 56
RECENT_BINS = 5

# Joint scenarios [scenario, step, zone] from a forecast of one origin, their number and a seed.
Sampler = Callable[[Forecast, int, int], np.ndarray]


@dataclass(frozen=True)
class EarlierDays:
    demand: np.ndarray  # [day, step, zone] at this time of day, the latest day first
    same_kind: np.ndarray  # [day] whether it was a working day, or a weekend day, as today is
    features: np.ndarray  # [day, feature]
    features_now: np.ndarray  # [feature]
    by_zone: np.ndarray  # [day, step, zone, feature] what was known of each zone and step
    by_zone_now: np.ndarray  # [step, zone, feature]


@dataclass(frozen=True)
class Outlook:
    """The latest forecast issued by then, and the historical average where it does not reach."""

    profile: SeasonalProfile
    interval: float  # seconds in a decision step
    forecast: Forecast | None = None
    history: DemandSeries | None = None  # only bins that have ended are read
    covariates: Covariates | None = None
    sampler: Sampler | None = None

    @cached_property
    def weekly_mean(self) -> np.ndarray:
        """[zone] the historical average of a step, over the whole week."""
        return self.profile.mean.mean((0, 1), float) * self.interval / self.profile.interval

    def expected(self, now: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Mean and spread, each [step, zone]. A bin's demand is spread evenly over its time."""
        ahead = self._ahead(now, steps)
        shares = self._overlap(int(ahead.issued_at[0]), now, steps)
        assert ahead.std is not None
        return shares @ ahead.mean[0], np.sqrt(shares @ ahead.std[0] ** 2)

    def usual(self, start: int, steps: int) -> np.ndarray:
        """[step, zone] historical average."""
        return replace(self, forecast=None).expected(start, steps)[0]

    def scenarios(self, now: int, steps: int, count: int) -> np.ndarray:
        """[scenario, step, zone]: drawn around the forecast, or else the latest like days."""
        if self.sampler is not None:
            ahead = self._ahead(now, steps)
            return self._overlap(int(ahead.issued_at[0]), now, steps) @ self.sampler(
                ahead, count, now
            )
        days = self.past_days(now, steps)
        return days.demand[np.argsort(~days.same_kind, kind="stable")[:count]]

    def past_days(self, now: int, steps: int) -> EarlierDays:
        """What followed this time of day on earlier days, and what was known by then."""
        history = self.history
        if history is None:
            raise InputError(
                "this policy compares past days", mend="Give their counts in data.demand."
            )
        current = history.bin_of(now)
        shares = self._overlap(int(history.time_of(np.array(current))), now, steps)
        slots = history.calendar.second[: max(current, 0)] // history.interval
        clock = local(now, history.timezone)
        slot = second_of_day(clock) // history.interval
        origins = np.flatnonzero(slots == slot)[::-1]
        windows = origins[:, None] + np.arange(shares.shape[1])
        whole = (windows[:, -1] < len(slots)) & (current - origins > DAY / 2 / history.interval)
        windows = windows[whole][history.observed[windows[whole]].all(1)][:MOST_DAYS]
        if not len(windows):
            raise InputError(
                f"no earlier day has counts from {clock:%H:%M} on",
                mend="Give more history, or choose a policy that needs no past days.",
            )
        origins = windows[:, 0]
        weekend = np.append(history.calendar.weekday[origins], clock.weekday()) >= 5
        origins = np.append(origins, current)
        recent = _recent(history, origins)
        features = self._features(origins, recent, weekend)
        by_zone = self._zone_features(history, origins, recent, shares)
        demand, same_kind = shares @ history.counts[windows], weekend[:-1] == weekend[-1]
        return EarlierDays(
            demand, same_kind, features[:-1], features[-1], by_zone[:-1], by_zone[-1]
        )

    def _zone_features(
        self, history: DemandSeries, origins: np.ndarray, recent: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """[origin, step, zone, feature], standardised: those of Guo (2024), section 3.4."""
        usual = shares @ self.profile.forecast(history.time_of(origins), shares.shape[1]).mean
        parts = [usual[..., None], recent[:, None, :, None]]
        if self.covariates is not None:
            bins = origins[:, None] + shares.argmax(1)
            parts += [_rows(self.covariates.past, origins - 1)[:, None]]
            parts += [_rows(self.covariates.known, bins)]
        spread_out = [np.broadcast_to(part, (*usual.shape, part.shape[-1])) for part in parts]
        return _standardised(np.concatenate(spread_out, -1))

    def _features(self, origins: np.ndarray, recent: np.ndarray, weekend: np.ndarray) -> np.ndarray:
        """[origin, feature], standardised. The zones' recent demands weigh as one feature."""
        recent = np.sqrt(recent)
        others = [weekend[:, None], recent.mean(1, keepdims=True)]
        if self.covariates is not None:
            others.append(_rows(self.covariates.past, origins - 1).mean(1))
            others.append(_rows(self.covariates.known, origins).mean(1))
        by_zone = _standardised(recent) / np.sqrt(recent.shape[1])
        return np.hstack([by_zone, _standardised(np.hstack(others))])

    def _ahead(self, now: int, steps: int) -> Forecast:
        """One origin, on the data's bins, from the bin that holds `now`."""
        width, forecast = self.profile.interval, self.forecast
        start = now - (now + _utc_offset(now, self.profile.timezone)) % width
        bins = int(np.ceil((now - start + steps * self.interval) / width))
        ahead = self.profile.forecast(np.array([start]), bins)
        latest = -1 if forecast is None else int(forecast.latest(now))
        if forecast is None or latest < 0:
            return ahead
        age = max((start - int(forecast.issued_at[latest])) // width, 0)
        for ours, theirs in ((ahead.mean, forecast.mean), (ahead.std, forecast.std)):
            if ours is not None and theirs is not None:
                reach = theirs[latest, age : age + bins]
                ours[0, : len(reach)] = reach.clip(0)
        return ahead

    def _overlap(self, start: int, now: int, steps: int) -> np.ndarray:
        return overlap(now - start, steps, self.interval, self.profile.interval)


def overlap(delay: float, steps: int, step_s: float, bin_s: float) -> np.ndarray:
    """[step, bin]: the share of each bin that lies in each step, which start `delay` later."""
    edges = (delay + step_s * np.arange(steps + 1)) / bin_s
    return np.diff((edges[:, None] - np.arange(np.ceil(edges[-1]))).clip(0, 1), axis=0)


def _utc_offset(instant: int, timezone: str) -> int:
    offset = local(instant, timezone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def _recent(history: DemandSeries, origins: np.ndarray) -> np.ndarray:
    """[origin, zone] the mean of the last bins that were observed; NaN without any."""
    bins = origins[:, None] - np.arange(1, RECENT_BINS + 1)
    seen = (_rows(history.observed, bins) == 1).sum(1, keepdims=True)
    return np.nansum(_rows(history.counts, bins), axis=1) / np.where(seen, seen, np.nan)


def _rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values[rows]`, with NaN for rows that do not exist."""
    taken = values[rows.clip(0, len(values) - 1)].astype(float)
    taken[(rows < 0) | (rows >= len(values))] = np.nan
    return taken


def _standardised(features: np.ndarray) -> np.ndarray:
    """Columns with mean 0 and spread 1; a missing value becomes the mean."""
    known = np.ma.masked_invalid(features.astype(float))
    spread = np.ma.masked_less_equal(known.std(0), 1e-9 * abs(known).max(0))  # or rounding counts
    return np.ma.filled((known - known.mean(0)) / spread, 0)
