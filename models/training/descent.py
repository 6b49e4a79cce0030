"""One network's `Trainer.fit`: in this process, in spawned ones, or in all of torchrun's."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from fleetcast.datamodules.module import WindowModule
from fleetcast.domain.console import Lasting
from fleetcast.models.training.hardware import Hardware
from fleetcast.models.training.module import ForecastModule
from fleetcast.models.training.team import current_team
from fleetcast.models.training.threads import (
    step_bytes,
    threads_asked,
    torch_threads,
    training_threads,
)

ADVICE = (
    "The number of training batches",
    ".*LeafSpec",
    "GPU available",
    "The `srun` command",
    "`broadcast_buffers` is deprecated",
)


@dataclass(frozen=True)
class Descent:
    """All that a process needs to take part, so another node needs neither data nor folder."""

    module: ForecastModule
    data: WindowModule
    hardware: Hardware
    settings: dict[str, Any]  # arguments of `Trainer`
    threads: int | None

    def run(self, start: Path | None) -> None:
        """`start` is a progress file to resume from."""
        if (team := current_team()) is None:
            self._fit(start)
        else:
            theirs = replace(self, settings=self.settings | {"logger": False})
            saved = start.read_bytes() if start else None
            team.run(partial(theirs._follow, saved), partial(self._fit, start))

    def _follow(self, saved: bytes | None) -> None:
        with TemporaryDirectory() as scratch:
            start = Path(scratch, "last.ckpt")
            start.write_bytes(saved or b"")
            self._fit(start if saved else None)

    def _fit(self, start: Path | None) -> None:
        settings = self.hardware.arguments() | self.settings
        with quiet_lightning(), torch_threads(threads := self._threads()):
            if self.hardware.spawns:
                settings["callbacks"] = [*settings["callbacks"], _Spawned(threads)]
            Trainer(**settings).fit(self.module, self.data, ckpt_path=start, weights_only=True)

    def _threads(self) -> int:
        hardware, step = self.hardware, 0
        if hardware.accelerator == "cpu" and self.threads is None:
            batch = self.data.cut_train(self.data.epoch(0)[0])
            step = step_bytes(self.module.network, [*map(torch.tensor, batch.inputs)])
        with threads_asked(self.threads):
            return training_threads(step // (hardware.devices * hardware.nodes), hardware.devices)


class _Spawned(Callback):
    """A spawned process has its own threads and warnings, and streams whose reader may leave."""

    def __init__(self, threads: int):
        self.threads = threads

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        torch.set_num_threads(self.threads)
        _ignore_advice()
        sys.stdout, sys.stderr = (stream and Lasting(stream) for stream in (sys.stdout, sys.stderr))


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's notes on hardware and its advice on loaders, which do not apply."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        _ignore_advice()
        yield


def _ignore_advice() -> None:
    for advice in ADVICE:
        warnings.filterwarnings("ignore", advice)
