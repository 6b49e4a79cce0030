"""The `export` key, and forecasts as Parquet, CSV and NPZ."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import QUANTILE_LEVELS, Forecast
from fleetcast.domain.storage import atomic, write_csv, write_parquet

Format = Literal["parquet", "csv", "npz", "onnx"]
FORECAST_FILES = ("forecasts.parquet", "forecasts.csv", "forecasts.npz")


def formats_of(value: Any, network: bool) -> set[str]:
    """The checked `export` key; `network` says whether there is one network to export."""
    names = [value] if isinstance(value, str) else list(value or [])
    formats = {checked(name, Format, "export") for name in names}
    if "onnx" in formats and not network:
        raise InputError(
            "export=onnx needs `train` and a single network, as ONNX holds nothing else"
        )
    if "onnx" in formats and not all(map(find_spec, ("onnx", "onnxruntime", "onnxscript"))):
        mend = "Install fleetcast with its onnx extra: pip install '.[onnx]'."
        raise InputError("export=onnx needs packages that are missing", mend=mend)
    return formats


def write_forecasts(out: Path, forecast: Forecast, formats: set[str]) -> None:
    """Parquet is always written: other commands read it."""
    table = forecast.to_table()
    write_parquet(out / "forecasts.parquet", table)
    if "csv" in formats:
        stamps = pl.col("issued_at", "time").dt.to_string("%Y-%m-%dT%H:%M:%S%:z")
        write_csv(out / "forecasts.csv", table.with_columns(stamps))
    if "npz" in formats:
        arrays: dict[str, Any] = {
            "zone": np.array(forecast.zones),
            "issued_at": forecast.issued_at.astype("datetime64[s]"),
            "interval": forecast.interval,
            "timezone": forecast.timezone,
            "mean": forecast.mean,
        }
        if forecast.quantiles is not None:
            arrays |= {"std": forecast.std, "quantiles": forecast.quantiles}
            arrays["levels"] = QUANTILE_LEVELS
        with atomic(out / "forecasts.npz") as scratch:
            np.savez_compressed(scratch, **arrays)
