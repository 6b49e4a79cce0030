"""Forecasts as Parquet, CSV and NPZ, and a network as ONNX."""

import logging
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from fleetcast.commands.settings.config import checked
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import QUANTILE_LEVELS, Forecast
from fleetcast.domain.storage import atomic, write_csv, write_parquet
from fleetcast.models.forecaster import Task
from fleetcast.models.inputs.features import Batch

if TYPE_CHECKING:
    from fleetcast.models.networks.neural import NeuralForecaster

Format = Literal["parquet", "csv", "npz", "onnx"]
FORECAST_FILES = ("forecasts.parquet", "forecasts.csv", "forecasts.npz")
ONNX_TOLERANCE = 1e-3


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


def write_onnx(path: Path, forecaster: "NeuralForecaster", task: Task) -> float:
    """Export the network for any batch size; gives its largest difference from torch."""
    import onnxruntime
    import torch

    origins = np.resize(task.val_origins[:: max(len(task.val_origins) // 7, 1)], 7)
    windows = forecaster.features.windows(task.series, origins, task.covariates)
    traced, other = windows(origins[:2]).inputs, windows(origins[2:]).inputs
    names = list(Batch._fields[: len(traced)])
    for chatty in ("torch.onnx", "onnx_ir", "onnxscript"):
        logging.getLogger(chatty).setLevel(logging.ERROR)
    with atomic(path) as scratch, warnings.catch_warnings(action="ignore"), torch.no_grad():
        torch.onnx.export(
            forecaster.network,
            tuple(map(torch.from_numpy, traced)),
            scratch,
            input_names=names,
            output_names=["parameters"],
            dynamic_shapes=[{0: "batch"}] * len(names),
            external_data=False,
            verbose=False,
        )
        session = onnxruntime.InferenceSession(scratch, providers=["CPUExecutionProvider"])
        given = dict(zip(names, other, strict=True))
        (theirs,) = session.run(
            None, {each.name: given[each.name] for each in session.get_inputs()}
        )
        ours = forecaster.network(*map(torch.from_numpy, other)).numpy()
        if not np.allclose(theirs, ours, rtol=ONNX_TOLERANCE, atol=ONNX_TOLERANCE):
            raise RuntimeError("the ONNX export disagrees with torch, and was not kept")
    return float(np.abs(theirs - ours).max())
