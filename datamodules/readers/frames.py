"""Tables in memory. A pandas frame becomes a Polars one, with neither pandas nor Arrow imported."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl
import shapely

from fleetcast.datamodules.readers.columns import is_known
from fleetcast.domain.clock import known_timezones
from fleetcast.domain.errors import InputError


class PandasFrame(Protocol):
    @property
    def iloc(self) -> Any: ...


TableLike = str | Path | pl.DataFrame | pl.LazyFrame | PandasFrame
TablesLike = TableLike | Sequence[TableLike]


def as_polars(value: Any) -> Any:
    """`value`, with each frame in it, or in its lists and mappings, as a Polars DataFrame."""
    if isinstance(value, pl.LazyFrame):
        return value.collect()
    if hasattr(value, "iloc"):
        return _from_pandas(value)
    if isinstance(value, Mapping):
        return {key: as_polars(item) for key, item in value.items()}
    return [as_polars(item) for item in value] if isinstance(value, list | tuple) else value


def is_given(table: object) -> bool:
    """A frame has no truth value, and an empty path stands for none."""
    return bool(table) if isinstance(table, str | None) else True


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Levels of the index that have a name or hold times are columns too, but for row numbers."""
    if frame.ndim == 1:
        frame = frame.to_frame("count" if frame.name is None else frame.name)
    if getattr(frame, "crs", None) is not None and hasattr(frame, "to_crs"):  # GeoPandas
        frame = frame.to_crs("EPSG:4326")
    names, columns = _names(frame.columns), []
    for position, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(position).to_series()
        name = name or ("time" if level.dtype.kind == "M" or _is_period(level) else None)
        if name is not None and str(name) not in names and not _numbers_rows(level, str(name)):
            columns.append(_column(str(name), level))
    columns += [_column(name, frame.iloc[:, position]) for position, name in enumerate(names)]
    try:
        return pl.DataFrame(columns)
    except pl.exceptions.DuplicateError:
        cause = "two columns have the same name"
        raise InputError(cause, source="the data frame", mend="Rename one.") from None


def _names(columns: Any) -> list[str]:
    """Header rows are joined. Under `unstack`, the one name of its values is left out."""
    rows = [
        [str(part) for part in label] if columns.nlevels > 1 else [str(label)] for label in columns
    ]
    unstacked = columns.names[-1] is not None and len({(*r[:-1],) for r in rows if r[-1]}) == 1
    return [row[-1] if unstacked and row[-1] else " ".join(row).strip() for row in rows]


def _numbers_rows(level: Any, name: str) -> bool:
    return level.dtype.kind in "iu" and level.is_unique and not is_known(name)


def _is_period(cells: Any) -> bool:
    return str(cells.dtype).startswith("period")


def _column(name: str, cells: Any) -> pl.Series:
    cells = cells.dt.to_timestamp() if _is_period(cells) else cells
    if cells.dtype.kind == "M":
        return _stamps(name, cells)
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
        return pl.Series(name, cells.to_numpy(), nan_to_null=True)
    missing = cells.isna().tolist()
    values = [None if gap else cell for cell, gap in zip(cells.tolist(), missing, strict=True)]
    kinds = {type(cell) for cell in values if cell is not None}
    if kinds and all(issubclass(kind, shapely.Geometry) for kind in kinds):
        return pl.Series(name, shapely.to_wkb(values).tolist(), pl.Binary)
    if kinds and (kinds <= {int, float} or kinds in ({str}, {bool}, {bytes})):
        return pl.Series(name, values, strict=False)
    return pl.Series(name, [None if cell is None else str(cell) for cell in values], pl.String)


def _stamps(name: str, cells: Any) -> pl.Series:
    if (zone := cells.dt.tz) is None:
        return pl.Series(name, cells.to_numpy("datetime64[us]"))
    utc = _stamps(name, cells.dt.tz_convert("UTC").dt.tz_localize(None)).dt.replace_time_zone("UTC")
    return utc.dt.convert_time_zone(str(zone)) if str(zone) in known_timezones() else utc
