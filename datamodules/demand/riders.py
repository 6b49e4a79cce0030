"""What each trip's riders ask for: their seats, and how long they bear to wait and be delayed."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.measures import Measure
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.table import Table

LARGEST_PARTY = 999
_NO_AMOUNT = r"(?i)^\s*(?:true|false|yes|no)\s*$|%"  # which other columns take as numbers


@dataclass(frozen=True)
class RiderColumn:
    """A column of parties, or of limits."""

    table: Table
    column: str
    meaning: str  # the field of `Trips` that it fills
    limit: Measure | None = None  # None for parties

    def read(self, rows: pl.DataFrame) -> np.ndarray:
        """Riders or seconds; NaN where a cell is empty or makes no sense."""
        cells = _amounts(rows[self.column])
        if self.limit:
            seconds = self.limit.read(cells.to_frame())
            return np.where(seconds >= 0, seconds, np.nan)
        if not (cells.dtype == pl.String or cells.dtype.is_numeric()):
            return np.full(len(cells), np.nan)
        riders = self.table.to_numbers(cells, self.column, small=True)
        sound = (riders >= 1) & (riders <= LARGEST_PARTY) & (riders == np.floor(riders))
        return np.where(sound, riders, np.nan)

    def senseless(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows whose cell is filled, and yet gives nothing."""
        unread = rows.filter(np.isnan(self.read(rows))).drop_nulls(self.column)
        return unread.filter(values.tidy(unread[self.column]).is_not_null())


def _amounts(cells: pl.Series) -> pl.Series:
    """Without answers and percentages: a limit of "no" is not one of 0 seconds."""
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return cells
    text = cells.cast(pl.String)
    return text.set(text.str.contains(_NO_AMOUNT).fill_null(False), None)
