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

    counts = demand.counts[stated]
    whole = counts.astype(np.int32)
    bins = np.arange(len(demand), dtype=np.uint32).repeat(stated.sum(1))
    series = np.arange(width := len(demand.zones), dtype=np.min_scalar_type(width))
    series = np.broadcast_to(series, stated.shape)[stated]
    labels = pl.DataFrame({"zone": demand.zones})
    if are_pairs(demand.zones):
        ends = [pair_ends(label) for label in demand.zones]
        labels = pl.DataFrame(ends, schema=["origin", "destination"], orient="row")
    rows = pl.LazyFrame(
        {"bin": bins, "series": series, "demand": whole if (whole == counts).all() else counts}
    )
    return rows.select(
        pl.lit(stamps(demand.times, demand.timezone)).gather(pl.col("bin")).alias("time"),
        *(pl.lit(column).gather(pl.col("series")).alias(column.name) for column in labels),
        "demand",
    )
