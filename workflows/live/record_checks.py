"""Whether recent records can carry a forecast: fresh, unbroken, and not silent where it is busy."""

import time
from dataclasses import replace

import numpy as np

from fleetcast.domain.clock import DAY, local
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.forecaster import Forecaster
from fleetcast.models.inputs.features import padded

QUIET_TRIPS = 3  # so few usual trips can well be absent by chance
TELLING_TRIPS = 15  # and so many cannot


class Recent:
    """The records before an origin, and notes on whatever about them is doubtful."""

    def __init__(self, series: DemandSeries, at: int | None, profile: SeasonalProfile, source: str):
        self.series, self.profile, self.source = series, profile, source
        self.notes: list[str] = []
        self.origin = len(series) if at is None else series.bin_of(at)
        if at is None and time.time() - series.end > 2 * series.interval:
            self.notes.append(
                f"Warning: the records are stale. They end at {self._clock(len(series))}, so the "
                "forecast is for that time and not for now."
            )
        elif at is not None and (at - series.start) % series.interval:
            self.notes.append(f"The forecast starts with its bin, at {self._clock(self.origin)}.")

    def checked(self, forecaster: Forecaster) -> DemandSeries:
        """The series up to the origin; an `InputError` if it lacks part of the history."""
        series = self._up_to_origin()
        first = self.origin - forecaster.history
        seen = padded(series.observed, first, self.origin, False)
        if not seen.all():
            raise InputError(
                f"the records are incomplete: the model needs the {forecaster.history} bins from "
                f"{self._clock(first)} to {self._clock(self.origin)}, and lacks {(~seen).sum()}",
                source=self.source,
                mend="Give records that cover that time; a row with demand 0 marks a quiet bin.",
            )
        self._note_silence(series.counts[first:], self._usual(first, self.origin), first)
        bins = forecaster.bins_reached(series.interval)
        reach = padded(series.observed, self.origin - bins, self.origin, False)
        if not reach.all():
            self.notes.append(
                f"The model can use {bins * series.interval / DAY:.2g} days of "
                f"records, and these cover {reach.mean():.0%} of them: it may be less accurate."
            )
        self._note_dropoffs(series, forecaster, first)
        return series

    def note_covariates(self, covariates: Covariates, forecaster: Forecaster) -> None:
        first = self.origin - forecaster.history
        for names, values, end in (
            (covariates.past_names, covariates.past, self.origin),
            (covariates.known_names, covariates.known, self.origin + forecaster.horizon),
        ):
            unknown = np.isnan(padded(values, first, end, np.nan)).any((0, 1))
            if unknown.any():
                self.notes.append(
                    f"Warning: the covariate {listing(np.array(names)[unknown])} has gaps from "
                    f"{self._clock(first)} to {self._clock(end)}; its training mean stands in."
                )

    def _up_to_origin(self) -> DemandSeries:
        series, late = self.series, self.origin - len(self.series)
        if late <= 0:
            return series.head(self.origin)
        if (
            late * series.interval >= DAY
            or self._usual(len(series), self.origin).sum() > QUIET_TRIPS
        ):
            raise InputError(
                f"the records are stale: they end at {self._clock(len(series))}, before "
                f"at={self._clock(self.origin)}",
                source=self.source,
                mend="Give newer records, or leave at= out to forecast from their end.",
            )
        self.notes.append(
            f"There is no record since {self._clock(len(series))}. That is usually a quiet time, "
            "so it counts as no demand."
        )
        counts = padded(series.counts, 0, self.origin, 0)
        observed, dropoffs = padded(series.observed, 0, self.origin, True), series.dropoffs
        if dropoffs is not None:
            after = dropoffs[:0] if series.dropoffs_after is None else series.dropoffs_after
            dropoffs = np.concatenate([dropoffs, padded(after, 0, late, np.nan)])
        return replace(
            series, counts=counts, observed=observed, dropoffs=dropoffs, dropoffs_after=None
        )

    def _note_dropoffs(self, series: DemandSeries, forecaster: Forecaster, first: int) -> None:
        lacking = series.dropoffs is None or np.isnan(series.dropoffs[first:]).any()
        if lacking and forecaster.uses_dropoffs:
            self.notes.append(
                "The model can use drop-offs, which these records lack for some of the latest "
                "bins: it may be less accurate."
            )

    def _note_silence(self, counts: np.ndarray, usual: np.ndarray, first: int) -> None:
        """`counts` and `usual` are [history, zone]."""
        total, expected = counts.sum(1), usual.sum(1)
        if len(empty := np.flatnonzero((total == 0) & (expected > TELLING_TRIPS))):
            self.notes.append(
                "Warning: the records may be incomplete. They have no trip at all in the bins at "
                f"{listing((self._clock(first + each) for each in empty.tolist()), 3)}."
            )
            return
        due = expected[-1] * (total[:-1].sum() + 1) / (expected[:-1].sum() + 1)
        if total[-1] < due / 2 and due - total[-1] > max(4 * due**0.5, TELLING_TRIPS):
            self.notes.append(
                f"Warning: the last bin may be incomplete. It has {total[-1]:,.0f} trips, where "
                f"the bins before it suggest {due:,.0f}."
            )
        silent_since = np.cumsum(counts[::-1], axis=0)[::-1] == 0
        if len(silent := np.flatnonzero((usual * silent_since).sum(0) > TELLING_TRIPS)):
            self.notes.append(
                "Warning: the records may be incomplete. The latest bins have no trip in zone "
                f"{listing(self.series.zones[zone] for zone in silent)}, usually busy at this time."
            )

    def _usual(self, first: int, end: int) -> np.ndarray:
        return self.profile.forecast(self.series.time_of(np.array([first])), end - first).mean[0]

    def _clock(self, position: int) -> str:
        instant = self.series.start + int(position) * self.series.interval
        return f"{local(instant, self.series.timezone):%Y-%m-%d %H:%M}"
