"""A network as ONNX, checked against torch."""

import logging
import warnings
from pathlib import Path

import numpy as np
import torch

from fleetcast.domain.storage import atomic
from fleetcast.models.inputs.features import Batch
from fleetcast.models.inputs.training_data import Task
from fleetcast.models.networks.neural import NeuralForecaster

ONNX_TOLERANCE = 1e-3


def write_onnx(path: Path, forecaster: NeuralForecaster, task: Task) -> float:
    """Export the network for any batch size; gives its largest difference from torch."""
    import onnxruntime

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
