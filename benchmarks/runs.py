"""Whole `train` commands, with their time, peak memory and metrics."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.harness import OUTPUTS, measured


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float  # resident, summed over its processes
    metrics: dict[str, Any]


def train(*words: str, keep: str | None = None) -> Run:
    """Run `fleetcast train`. With `keep`, its folder stays under outputs/benchmarks."""
    with tempfile.TemporaryDirectory() as scratch:
        out = OUTPUTS / keep if keep else Path(scratch)
        cost = measured("train", *words, f"out={out}", "overwrite=true")
        return Run(*cost, json.loads((out / "metrics.json").read_text()))
