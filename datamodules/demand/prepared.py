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
    """
    stated = demand.counts > 0
    silent = demand.observed & ~stated.any(1)
    day = demand.calendar.day
    _, day_starts = np.unique(day, return_index=True)
    marks = np.append(day_starts[~np.isin(day[day_starts], day[~silent])], [0, len(demand) - 1])
    stated[marks[silent[marks]], 0] = True
    stated[0, ~stated.any(0)] = True

    cells = pl.LazyFrame({"demand": demand.counts.ravel(), "stated": stated.ravel()})
    whole = cells.select((pl.col("demand") == pl.col("demand").floor()).all())
    is_whole = whole.collect(engine="streaming").item() and demand.counts.max() < 2**31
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
            pl.col("demand").cast(pl.Int32) if is_whole else "demand",
        )
    )
