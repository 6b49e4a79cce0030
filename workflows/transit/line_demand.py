"""The riders that `timetable` plans for, and those on whom it is tested."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from fleetcast.datamodules.split import TRAIN_SHARE
from fleetcast.datamodules.transit.line_riders import LinePairs, at_own_interval
from fleetcast.domain.clock import local
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.spreading import LONGEST_FLAT_BIN, shape_of
from fleetcast.domain.transit import Line, Pattern, Riders, Window
from fleetcast.models.scenarios.copula import GaussianCopula
from fleetcast.models.scenarios.dependence import copula_of
from fleetcast.workflows.transit.pair_demand import covering, draw, spread_of


@dataclass
class History:
    """The recorded days that hold a whole window, split in time order."""

    dataset: Dataset
    line: Line
    window: Window
    at_exit: bool
    timezone: str = ""  # of the window; by default the records'
    notes: list[str] = field(default_factory=list)
    flat: bool = False  # whether even long bins are spread evenly

    def __post_init__(self) -> None:
        self.demand = demand = at_own_interval(self.dataset.demand)
        self.timezone = self.timezone or demand.timezone
        self.pairs = LinePairs.match(self.line, demand.zones, self.dataset.pair_zones, self.at_exit)
        self._kept = np.ones((len(self.pairs.origin), self.window.steps), dtype=bool)
        trips = demand.counts.sum(0, dtype=float)
        used, off = trips[self.pairs.series].sum(), trips[self.pairs.off_line].sum()
        down = used + trips[self.pairs.unjoined].sum()
        if down < trips.sum():
            self.notes.append(
                f"Of {trips.sum():,.0f} trips, {down:,.0f} run down this line. {off:,.0f} have an "
                f"end that is not on it, and {trips.sum() - down - off:,.0f} go the other way or "
                "end where they start."
            )
        self.notes += _unjoined(self.pairs, demand.zones, trips)
        self.notes += _unused_stops(self.line, self.pairs) + _spreading(
            demand.interval, self.window, self.flat
        )

    def keep_to(self, trips: Sequence[tuple[float, Pattern]]) -> None:
        """Leave out the riders for whom none of these trips is still to come.

        Made-up riders there would count against a feed for a demand that nobody has seen.
        """
        origin, destination, window = self.pairs.origin, self.pairs.destination, self.window
        passes = [
            np.where(np.isfinite(one.alighting[destination]), time + one.boarding[origin], np.nan)
            for time, one in trips
        ]
        last = np.fmax.reduce(passes) - self.line.offset[origin]
        kept = last[:, None] >= window.step * np.arange(1, window.steps + 1)
        if kept.any() and not kept.all():
            self._kept = kept
            self.notes.append("Riders are made up only where and when the feed has a trip to come.")

    def split(
        self, weekdays: Collection[int], test_start: date | None
    ) -> tuple[list[date], list[date]]:
        """The days to plan on and to test on: by default the last 30% are for the test."""
        first, last = self.demand.calendar.day[[0, -1]].tolist()
        dates = (first + timedelta(days) for days in range(-1, (last - first).days + 2))
        days = [day for day in dates if day.weekday() in weekdays and self._is_recorded(day)]
        if not days:
            raise InputError(
                f"the records, from {first} to {last}, cover the window on none of the chosen days",
                source=self.dataset.name,
                mend="Check days=, start= and end=.",
            )
        count = (
            sum(day < test_start for day in days) if test_start else round(TRAIN_SHARE * len(days))
        )
        return days[:count], days[count:]

    def riders(self, days: list[date]) -> Riders:
        opens = [self.window.opens(day, self.timezone) for day in days]
        riders = self.pairs.on_days(self.demand, self.window, opens, self.flat)
        return replace(riders, counts=riders.counts * self._kept)

    def copula(self, forecast: Forecast, day: date, days: list[date]) -> GaussianCopula:
        """From what was counted on those days at a forecast's times of day."""
        demand, timezone = self.demand, self.timezone
        since = forecast.times[0] - self.window.opens(day, timezone) - demand.start
        starts = np.array([since + self.window.opens(past, timezone) for past in days])
        bins = (starts // demand.interval).astype(int).clip(0, len(demand) - 1)
        return copula_of(demand, bins, series=forecast.zones)

    def _is_recorded(self, day: date) -> bool:
        demand = self.demand
        opens = self.window.opens(day, self.timezone)
        bins = self.pairs.bins(self.window, opens, demand.start, demand.interval)
        return bins.start >= 0 and bins.stop <= len(demand) and bool(demand.observed[bins].all())


class PastDays:
    """Expects a day like those that were recorded."""

    def __init__(self, history: History, days: list[date]):
        if not days:
            raise InputError(
                "data.test_start leaves no day to plan on", mend="Choose a later date."
            )
        self._riders = history.riders(days)
        self.mean = replace(self._riders, counts=self._riders.counts.mean(0)[None])
        self.notes = [f"The plan rests on {len(days)} days, from {days[0]} to {days[-1]}."]

    def std(self) -> np.ndarray:
        if len(self._riders.counts) < 2:
            raise InputError("form=robust needs at least two days to plan on, for their spread")
        return self._riders.counts.std(0, ddof=1)

    def scenarios(self, count: int, seed: int) -> Riders:
        return replace(self._riders, counts=self._riders.counts[-count:])


class Foreseen:
    """Expects what a forecast says. Past days, if there are any, give the scenarios' dependence."""

    def __init__(
        self,
        forecast: Forecast,
        day: date,
        line: Line,
        window: Window,
        at_exit: bool,
        past: tuple[History, list[date]] | None,
        timezone: str = "",
        flat: bool = False,
    ):
        timezone = timezone or forecast.timezone
        self._day, self._window, self._past = day, window, past
        places = past[0].dataset.pair_zones if past else None
        self._pairs = pairs = LinePairs.match(line, forecast.zones, places, at_exit)
        self._opens = window.opens(day, timezone)
        period = self._opens + pairs.lag.min(), self._opens + window.length + pairs.lag.max()
        if (found := covering(forecast, *period)) is None:
            start, end = (local(instant, timezone) for instant in period)
            raise InputError(
                f"forecast= has no origin whose steps span {start:%Y-%m-%d %H:%M} to {end:%H:%M}, "
                "when this window's riders travel",
                mend="Forecast with a longer data.horizon, or change day=, start= and end=.",
            )
        self._forecast = found
        curved = not flat and found.interval > LONGEST_FLAT_BIN
        self._shape = shape_of(found.mean[0][:, pairs.series]) if curved else None
        self.mean = self._spread(found.mean)
        self.notes = [f"The plan rests on the forecast for {day}."]
        self.notes += _unjoined(pairs, found.zones, found.mean.sum((0, 1)))
        self.notes += _unused_stops(line, pairs) + _spreading(forecast.interval, window, flat)

    def std(self) -> np.ndarray:
        return self._spread(spread_of(self._forecast)).counts[0]

    def scenarios(self, count: int, seed: int) -> Riders:
        copula = GaussianCopula.independent(self._forecast.mean.size)
        if self._past and len(self._past[1]) >= 3:
            copula = self._past[0].copula(self._forecast, self._day, self._past[1])
        else:
            self.notes.append("Without three past days, the scenarios' flows vary independently.")
        return self._spread(draw(self._forecast, copula, count, seed))

    def _spread(self, counts: np.ndarray) -> Riders:
        start = int(self._forecast.issued_at[0]) - self._opens
        return self._pairs.spread(counts, start, self._forecast.interval, self._window, self._shape)


def forecast_day(forecast: Forecast, window: Window, timezone: str = "") -> date:
    """The last day whose window lies within the forecast."""
    latest = forecast.times.max() + forecast.interval - window.start - window.length
    return local(latest, timezone or forecast.timezone).date()


def _spreading(interval: int, window: Window, flat: bool) -> list[str]:
    if interval <= window.step:
        return []
    how = "evenly" if flat or interval <= LONGEST_FLAT_BIN else "along a smooth curve"
    return [
        f"Counts for {interval / 60:g} minutes are spread {how} over steps of "
        f"{window.step / 60:g} minutes, so shorter peaks are not seen."
    ]


def _unjoined(pairs: LinePairs, labels: Sequence[str], trips: np.ndarray) -> list[str]:
    if not (lost := trips * pairs.unjoined).any():
        return []
    return [
        f"Left out {lost.sum():,.0f} trips, such as {labels[lost.argmax()]}, that no pattern "
        "takes: none lets riders on at the one end and off at the other."
    ]


def _unused_stops(line: Line, pairs: LinePairs) -> list[str]:
    ids = np.array(line.stops.ids)
    called = np.unique(np.concatenate([pattern.calls for pattern in line.patterns]))
    unused = called[~np.isin(ids[called], ids[np.r_[pairs.origin, pairs.destination]])]
    names = listing(dict.fromkeys(line.stops.names[stop] for stop in unused))
    return [f"The demand has no trip from or to {names}; check their ids."] if len(unused) else []
