"""The drop-offs that a table of counts has beside its demand. Nothing about them is an error."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches
from fleetcast.datamodules.readers.table import ABSENT, Table
from fleetcast.domain.errors import InputError, listing


class DropoffColumn:
    """The columns that may be meant. With several, none is read."""

    def __init__(self, table: Table, taken: Sequence[str | None]):
        self.table = table
        free = [name for name in table.names if name not in taken]
        named = [name for name in table.assigned("dropoffs") if name in free]
        self.names = named or best_matches(free, MEANINGS["dropoffs"])

    def chosen(self) -> str | None:
        reader = self.table.reader
        if reader.columns.get("dropoffs") == ABSENT or not self.names:
            return None
        if self.names[1:]:
            reader.note(
                f"No drop-offs are read from {self.table.source}: they could be in any of "
                f"{listing(self.names)}. Name one with data.columns.dropoffs=NAME."
            )
            return None
        return self.names[0]


def dropoffs_in(table: Table, cells: pl.Series, timed: np.ndarray) -> np.ndarray:
    """NaN where a cell is empty or no count. Only `timed` rows are records."""
    try:
        numbers = table.to_numbers(cells, cells.name)
    except InputError as error:
        table.reader.note(f"No drop-offs are read from {error}")
        return np.full(len(cells), np.nan)
    sound = (numbers >= 0) & (numbers < 1e12)
    if (odd := timed & ~sound).any() and values.tidy(cells.filter(odd)).is_not_null().any():
        table.reader.note(
            f"Warning: some cells of {cells.name} in {table.source} are negative or no numbers, "
            "so those drop-offs are unknown."
        )
    return np.where(sound, numbers, np.nan)
