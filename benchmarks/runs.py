"""Whole `train` commands, with their time, peak memory and metrics."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.harness import ROOT

OUTPUTS = ROOT / "outputs" / "benchmarks"


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float  # resident, summed over its processes
    metrics: dict[str, Any]


def train(*words: str, keep: str | None = None) -> Run:
    """Run `fleetcast train`. With `keep`, its folder stays under outputs/benchmarks."""
    with tempfile.TemporaryDirectory() as scratch:
        out = OUTPUTS / keep if keep else Path(scratch)
        command = [sys.executable, str(ROOT / "train.py"), *words, f"out={out}", "overwrite=true"]
        began, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=sys.stderr) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                time.sleep(0.3)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        metrics = json.loads((out / "metrics.json").read_text())
        return Run(time.perf_counter() - began, peak / 1e9, metrics)
