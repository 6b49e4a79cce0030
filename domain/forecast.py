"""A forecast of demand for several origins, steps and zones."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetcast.domain.clock import local, stamps
from fleetcast.domain.results import Summarised

QUANTILE_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
QUANTILE_COLUMNS = tuple(f"q{round(100 * level):02d}" for level in QUANTILE_LEVELS)


@dataclass(frozen=True, repr=False)
class Forecast(Summarised):
    """Step 1 is the bin that starts at `issued_at`, and it uses only the bins before it."""

    zones: tuple[str, ...]
    interval: int  # seconds
    timezone: str
    issued_at: np.ndarray  # [origin] Unix seconds, rising
    mean: np.ndarray  # [origin, step, zone]
    std: np.ndarray | None = None  # [origin, step, zone]
    quantiles: np.ndarray | None = None  # [origin, step, zone, level] at QUANTILE_LEVELS
    notes: tuple[str, ...] = ()  # what was stale, silent, unknown or missing in the records

    @property
    def horizon(self) -> int:
        return self.mean.shape[1]

    @property
    def times(self) -> np.ndarray:
        """When each forecast bin starts: [origin, step]."""
        return self.issued_at[:, None] + self.interval * np.arange(self.horizon)

    @property
    def span(self) -> str:
        """When the forecasts were issued, in words."""
        first, last = (
            f"{local(at, self.timezone):%Y-%m-%d %H:%M}" for at in self.issued_at[[0, -1]]
        )
        return f"at {first}" if first == last else f"from {first} to {last}"

    def latest(self, at: float | np.ndarray) -> np.ndarray:
        """The last origin that was issued by each instant; -1 where there is none."""
        return np.asarray(np.searchsorted(self.issued_at, at, "right") - 1)

    def covers(self, at: float | np.ndarray) -> np.ndarray:
        """Whether each instant lies within a forecast that was issued by then."""
        latest = self.latest(at)
        return (latest >= 0) & (at < self.issued_at[latest] + self.horizon * self.interval)

    def sentences(self) -> list[str]:
        size = f"{self.horizon} steps and {len(self.zones)} zones"
        if len(self.issued_at) != 1:
            span = f" issued {self.span}" if len(self.issued_at) else ""
            return [*self.notes, f"{len(self.issued_at):,} forecasts of {size}{span}."]
        start = f"{local(self.issued_at[0], self.timezone):%Y-%m-%d %H:%M %Z}"
        return [*self.notes, f"Forecast from {start}: {self.mean.sum():,.0f} trips in {size}."]

    def to_table(self) -> pl.DataFrame:
        """The rows of `forecasts.parquet`."""
        origin, step, zone = np.indices(self.mean.shape, dtype=np.int32).reshape(3, -1)
        columns = {
            "issued_at": stamps(self.issued_at[origin], self.timezone),
            "time": stamps(self.times[origin, step], self.timezone),
            "step": step + 1,
            "zone": pl.Series(self.zones, dtype=pl.String).gather(zone),
            "mean": self.mean.ravel(),
        }
        if self.std is not None:
            columns["std"] = self.std.ravel()
        if self.quantiles is not None:
            by_level = self.quantiles.reshape(-1, len(QUANTILE_LEVELS)).T
            columns.update(zip(QUANTILE_COLUMNS, by_level, strict=True))
        return pl.DataFrame(columns)
