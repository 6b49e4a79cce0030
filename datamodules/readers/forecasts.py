"""Reading `forecasts.parquet`, or a table of the same columns from another tool."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.datamodules.readers.values import to_id
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.forecast import QUANTILE_COLUMNS, Forecast


def read_forecast(
    path: TableLike,
    interval: int | None = None,
    timezone: str | None = None,
    reader: Reader | None = None,
) -> Forecast:
    """Every origin must have every step and zone.

    `interval` serves a file of single steps, which cannot show it, and `timezone` one whose
    stamps have no offset.
    """
    table = (reader or Reader()).table(path)
    issued_column, step_column = _column(table, "issuedat"), _column(table, "step")
    timezone = timezone or Stamps(table, issued_column).timezone
    issued_at, step = _instants(table, issued_column, timezone), table.numbers(step_column)
    table.reject(
        (step < 1) | (step % 1 > 0) | (step > len(step)), step_column, "is not a step from 1 on"
    )
    if (time_column := table.find("time", ("time",))) and step.max() > 1:
        ahead, last = _instants(table, time_column, timezone) - issued_at, step.argmax()
        interval = int(ahead[last] // (step[last] - 1))
        wrong = (ahead != (step - 1) * interval) | (interval < 1)
        table.reject(
            wrong, time_column, "is not where that step starts", "Step 1 starts at issued_at."
        )
    if interval is None:
        raise table.error("a single step does not show the length of a bin", mend="Forecast two.")

    origins, origin = np.unique(issued_at, return_inverse=True)
    zones, zone = _zones(table)
    shape = (len(origins), int(step.max()), len(zones))
    cell = np.ravel_multi_index((origin, step.astype(np.int64) - 1, zone), shape)
    order = np.argsort(cell, kind="stable")
    repeated = np.zeros(len(cell), dtype=bool)
    repeated[order[1:]] = np.diff(cell[order]) == 0
    table.reject(repeated, issued_column, "has this step and zone twice")
    if len(cell) < np.prod(shape):
        absent = np.argmax(np.append(cell[order], -1) != np.arange(len(cell) + 1))
        _, its_step, its_zone = np.unravel_index(absent, shape)
        cause = f"a forecast lacks step {its_step + 1} of zone {zones[its_zone]}"
        raise table.error(cause, mend="Give every step and zone for each issued_at.")

    def values(name: str) -> np.ndarray:
        return table.amounts(_column(table, name))[order].reshape(shape).astype(np.float32)

    std = values("std") if table.find("std", ("std",)) else None
    quantiles = None
    if all(table.find(name, (name,)) for name in QUANTILE_COLUMNS):
        quantiles = np.stack([values(name) for name in QUANTILE_COLUMNS], axis=-1)
    return Forecast(zones, interval, timezone or "UTC", origins, values("mean"), std, quantiles)


def forecast_from(
    given: Forecast | TableLike,
    interval: int | None = None,
    timezone: str | None = None,
    reader: Reader | None = None,
) -> tuple[Forecast, str]:
    """A forecast as it is, or from its table; and what messages call it."""
    source = str(given) if isinstance(given, str | Path) else "the forecast"
    if not isinstance(given, Forecast):
        return read_forecast(given, interval, timezone, reader), source
    if not np.isfinite(given.mean).all():
        raise InputError("it holds a value that is not a finite number", source=source)
    return given, source


def on_zones(forecast: Forecast, zones: tuple[str, ...], interval: int, source: object) -> Forecast:
    """The forecast in the order of `zones`. Other zones, or another interval, are refused."""
    if forecast.interval != interval:
        cause = f"its bins are {forecast.interval} s long, and the data's {interval} s"
        raise InputError(
            cause, source=source, mend="Use a forecast made at the same data.interval."
        )
    if forecast.zones == zones:
        return forecast
    position = Area(zones, None).positions(pl.Series(forecast.zones))
    unknown = [zone for zone, at in zip(forecast.zones, position, strict=True) if at < 0]
    missing = [zones[at] for at in np.setdiff1d(np.arange(len(zones)), position)]
    if unknown or missing or len(position) > len(zones):
        found = (
            f"it has the unknown zones {listing(unknown)}"
            if unknown
            else f"it lacks {listing(missing)}"
        )
        raise InputError(
            f"the zones do not match: {found}", source=source, mend="Forecast the same zones."
        )
    arrays = {name: getattr(forecast, name) for name in ("mean", "std", "quantiles")}
    order = position.argsort()
    reordered = {name: array[:, :, order] for name, array in arrays.items() if array is not None}
    return replace(forecast, zones=zones, **reordered)


def _column(table: Table, name: str) -> str:
    if (column := table.find(name, (name,))) is None:
        cause = f"a forecast needs issued_at, step, zone and mean, not {listing(table.names, 12)}"
        raise table.error(cause, mend="Give the file that `fleetcast forecast` wrote.")
    return column


def _instants(table: Table, column: str, timezone: str | None) -> np.ndarray:
    instants, repeats = Stamps(table, column).whole(timezone)
    table.reject(
        (instants < 0) | (repeats > 0), column, "is not one instant", "Add its UTC offset."
    )
    return instants


def _zones(table: Table) -> tuple[tuple[str, ...], np.ndarray]:
    """The ids in the order of their first rows, and each row's position among them."""
    column = _column(table, "zone")
    cells = table.rows[column]
    distinct = cells.unique(maintain_order=True)
    ids = [to_id(cell) for cell in distinct]
    zones = tuple(zone for zone in dict.fromkeys(ids) if zone is not None)
    position = {zone: at for at, zone in enumerate(zones)}
    zone = cells.replace_strict(distinct, [position.get(zone or "", -1) for zone in ids]).to_numpy()
    table.reject(zone < 0, column, "is not a zone")
    return zones, zone
