"""`demand.parquet`: a series as rows that read back to exactly the same series."""

from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.pairs import are_pairs, pair_ends
from fleetcast.datamodules.readers.formats import PREPARED, PREPARED_FORMAT
from fleetcast.domain.clock import stamps
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.storage import atomic


def write_demand(path: str | Path, demand: DemandSeries) -> None:
    with atomic(path) as scratch:
        demand_rows(demand).sink_parquet(scratch, metadata={PREPARED: PREPARED_FORMAT})


def demand_rows(demand: DemandSeries) -> pl.LazyFrame:
    """`time, zone, demand`, or `time, origin, destination, demand` for pairs.

    Zeros are left out, but for the few that keep a silent zone, a silent day and the series' ends.
    Any drop-offs are a last column, empty where unknown, and have rows without demand too.
    """
    stated, columns = demand.counts > 0, {"demand": demand.counts}
    if demand.dropoffs is not None:
        stated |= _telling(demand.dropoffs) & demand.observed[:, None]
        columns["dropoffs"] = demand.dropoffs
    silent = demand.observed & ~stated.any(1)
    day = demand.calendar.day
    _, day_starts = np.unique(day, return_index=True)
    marks = np.append(day_starts[~np.isin(day[day_starts], day[~silent])], [0, len(demand) - 1])
    stated[marks[silent[marks]], 0] = True
    stated[0, ~stated.any(0)] = True

    cells = pl.LazyFrame({name: x.ravel() for name, x in (columns | {"stated": stated}).items()})
    labels = pl.DataFrame({"zone": demand.zones})
    if are_pairs(demand.zones):
        ends = [pair_ends(label) for label in demand.zones]
        labels = pl.DataFrame(ends, schema=["origin", "destination"], orient="row")
    cell, width = pl.col("cell"), len(demand.zones)
    return (
        cells.with_row_index("cell")
        .filter("stated")
        .select(
            pl.lit(stamps(demand.times, demand.timezone)).gather(cell // width).alias("time"),
            *(pl.lit(column).gather(cell % width).alias(column.name) for column in labels),
            *(_narrowed(cells, name) for name in columns),
        )
    )


def _narrowed(cells: pl.LazyFrame, name: str) -> pl.Expr:
    """The column with null for NaN, and as integers if it is whole."""
    column = pl.col(name)
    whole = ((column == column.floor()) & (column < 2**31)) | column.is_nan()
    if cells.select(whole.all()).collect(engine="streaming").item():
        return column.cast(pl.Int32, strict=False)
    return column.fill_nan(None)


def _telling(dropoffs: np.ndarray) -> np.ndarray:
    """[time, zone] the cells that need a row.

    A reader takes a bin with only empty cells as unknown, and so the bins without rows after it.
    """
    unknown = np.isnan(dropoffs)
    blank, doubted = unknown.all(1), unknown.any(1)
    cells = dropoffs != 0
    cells[blank, 1:] = False
    doubted[1:] |= blank[:-1]
    doubted[0] = True
    rows = np.flatnonzero(doubted & ~blank)
    cells[rows, unknown[rows].argmin(1)] = True
    return cells
