"""`load_data` and `prepare`: from records to demand by zone and interval."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.prepared import demand_rows, write_demand
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.covariates import read_covariates
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.demo import by_pair, demo_city
from fleetcast.datamodules.sources.nyc import CREDIT
from fleetcast.datamodules.split import split_series
from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.checks import checked
from fleetcast.domain.clock import DAY, local
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.errors import InputError
from fleetcast.domain.results import Summarised
from fleetcast.workflows.data_settings import DataSettings, SeriesSettings, Source
from fleetcast.workflows.keys import DataKeys

if TYPE_CHECKING:  # it takes a while to import, which `prepare` can save
    from fleetcast.models.checkpoints.checkpoint import Checkpoint


@dataclass(frozen=True, eq=False, repr=False)
class Data(Summarised):
    """A city's records, counted by zone and interval, and how they are split and windowed."""

    dataset: Dataset
    settings: DataSettings

    @property
    def demand(self) -> pl.DataFrame:
        """The rows of `demand.parquet`. An absent row is 0."""
        return demand_rows(self.dataset.demand).collect()

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`: the rows that were read, used and dropped."""
        return dict(self.dataset.summary or {})

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, or is missing."""
        return self.dataset.notes

    def save(self, path: str | Path) -> None:
        """Write the counts as `demand.parquet`."""
        write_demand(path, self.dataset.demand)

    @cached_property
    def split(self) -> Split:
        """Too short a history is refused."""
        cut = self.settings.series
        return split_series(
            self.dataset.demand, cut.history, cut.horizon, cut.val_start, cut.test_start
        )

    def with_history(self, bins: int) -> "Data":
        series = replace(self.settings.series, history=checked(bins, PositiveCount, "data.history"))
        return Data(self.dataset, replace(self.settings, series=series))

    def sentences(self) -> list[str]:
        demand, summary, lines = self.dataset.demand, self.summary, []
        if summary and not self.dataset.synthetic:
            lines.append(f"Read {summary['rows_read']:,} rows and used {summary['rows_used']:,}.")
            lines += [f"  dropped {rows:,}: {why}" for why, rows in summary["dropped"].items()]
        start, end = (local(instant, demand.timezone) for instant in (demand.start, demand.end))
        lines.append(
            f"Demand: {demand.counts.sum(dtype=float):,.0f} trips in {len(demand.zones):,} series "
            f"and {demand.observed.sum():,} bins, from {start:%Y-%m-%d %H:%M} to "
            f"{end:%Y-%m-%d %H:%M}."
        )
        if not self.dataset.synthetic and demand.dropoffs is not None:
            known = ~np.isnan(demand.dropoffs)
            lines.append(
                f"Drop-offs: {demand.dropoffs.sum(dtype=float, where=known):,.0f} rides that "
                f"ended in the zones, known in {known.any(1).sum():,} bins."
            )
        return [*self.dataset.readings, *lines, *self.notes]


def load_data(source: Source | None = None, **keys: Unpack[DataKeys]) -> Data:
    """Read records and count them. It takes the `data.*` keys of the commands.

    A table is a path, or a Polars or pandas frame. Without any, the data are the demo city's.
    """
    return loaded(DataSettings.of(source, **keys))


def prepare(source: Source = "files", **keys: Unpack[DataKeys]) -> Data:
    """Count trips by zone and interval, for `.demand`, `.summary` and `.save(path)`."""
    return load_data(source, **keys)


def loaded(settings: DataSettings) -> Data:
    series, reader, dropoffs = settings.series, settings.reader(), settings.series.dropoffs
    pairs, more = series.series == "pairs", series.covariates is not None
    if settings.source == "demo":
        dataset = demo_city(**settings.demo, dropoffs=dropoffs)
        dataset = by_pair(dataset) if pairs else dataset
    elif settings.source == "nyc":
        tlc, (start, end) = settings.tlc, settings.tlc.period()
        area = tlc.area(reader) if settings.files.zones is None else None
        reader.note(CREDIT)
        files = replace(settings.files, trips=[*tlc.trips()], start=start, end=end)
        dataset = files.read(
            series.seconds, reader, pairs, area, wider=True, more_tables=more, dropoffs=dropoffs
        )
        dataset = replace(dataset, name=tlc.name)
    else:
        dataset = settings.files.read(
            series.seconds, reader, pairs, more_tables=more, dropoffs=dropoffs
        )
    dataset = _with_covariates(dataset, series, reader)
    if more:
        reader.require_named("any table")
    return Data(dataset, settings)


def load_recent(settings: DataSettings, checkpoint: "Checkpoint", before: int | None) -> Dataset:
    """The latest counts or trips, and covariates, on a checkpoint's zones.

    The series ends with the last bin that has a record. Records from `before` on are not read.
    """
    profile, reader = checkpoint.profile, settings.reader()
    grid = Grid(profile.interval, profile.timezone, end=before)
    more = settings.series.covariates is not None
    dataset = settings.files.read_recent(
        profile.zones, checkpoint.zones, grid, reader, more, settings.series.dropoffs
    )
    series = replace(settings.series, horizon=checkpoint.forecaster.horizon)
    return _with_covariates(dataset, series, reader)


def require_data(data: object) -> None:
    if not isinstance(data, Data):
        mend = "Read it first, as in fleetcast.load_data(demand=frame)."
        raise InputError(
            f"data is a {type(data).__name__}, and not what load_data gives", mend=mend
        )


def _with_covariates(dataset: Dataset, series: SeriesSettings, reader: Reader) -> Dataset:
    demand, known = dataset.demand, series.known_ahead or []
    covariates = read_covariates(
        series.covariates,
        demand,
        Area(demand.zones, dataset.zones),
        known_ahead=[known] if isinstance(known, str) else known,
        holidays=series.holidays,
        ahead=DAY // demand.interval + series.horizon,
        reader=reader,
    )
    notes = tuple(dict.fromkeys([*dataset.notes, *reader.notes]))
    return replace(dataset, covariates=covariates, notes=notes, readings=tuple(reader.readings))
