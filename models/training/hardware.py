"""What a network trains on: the trainer's keys, held against the machine and the launch."""

import os
from dataclasses import dataclass
from typing import Any

from pytorch_lightning.accelerators import CUDAAccelerator, MPSAccelerator
from pytorch_lightning.plugins.environments import LightningEnvironment, TorchElasticEnvironment
from pytorch_lightning.strategies import DDPStrategy

from fleetcast.domain.errors import InputError
from fleetcast.models.training.team import Team, current_team

NO_GPU = "Use trainer=cpu, or install a torch build for your GPU."
SEVERAL_NODES = "Start one `torchrun --nnodes N -m fleetcast.commands.main train` on each node."


@dataclass(frozen=True)
class Hardware:
    accelerator: str  # cpu, cuda or mps
    devices: int  # on each node
    precision: str
    nodes: int = 1
    by_torchrun: bool = False
    notes: tuple[str, ...] = ()  # where it is not what the keys say

    @classmethod
    def of(cls, accelerator: str, devices: int, precision: str, nodes: int | None) -> "Hardware":
        """`nodes` is Lightning's `num_nodes`, if that is given."""
        team, notes = current_team(), []
        _check_launch(team, devices, nodes)
        kind, present = _gpus(accelerator, team)
        if team is not None:
            devices = team.processes
            notes.append(f"Training in torchrun's {team.size} process(es) on {team.nodes} node(s).")
        if accelerator == "cpu" or (accelerator == "auto" and not present):
            kind = "cpu"
        elif present < devices and team is not None:
            cause = f"torchrun starts {devices} process(es) a node, and one has {present} CUDA GPU"
            raise InputError(cause, mend="Lower --nproc-per-node, or add trainer.accelerator=cpu.")
        elif present < devices:
            cause = f"the trainer asks for {devices} GPU, and torch finds {present}"
            if accelerator != "auto":
                raise InputError(cause, mend=NO_GPU)
            notes.append(
                f"Training on {present} GPU, as torch finds no more. "
                f"trainer.accelerator=cpu would train in {devices} CPU processes."
            )
            devices = present
        if (kind, precision) == ("cpu", "16-mixed"):
            notes.append("On a CPU, 16-mixed trains as bf16-mixed.")
            precision = "bf16-mixed"
        return cls(kind, devices, precision, team.nodes if team else 1, bool(team), tuple(notes))

    @property
    def spawns(self) -> bool:
        """Spawned processes hand the weights back, so one process tests and exports."""
        return self.devices > 1 and not self.by_torchrun

    def arguments(self) -> dict[str, Any]:
        """Those of a new `Trainer`."""
        strategy: DDPStrategy | str = "auto"
        if self.devices * self.nodes > 1:
            strategy = DDPStrategy(
                start_method="spawn" if self.spawns else "popen", broadcast_buffers=False
            )
        return {
            "accelerator": self.accelerator,
            "devices": self.devices,
            "num_nodes": self.nodes,
            "precision": self.precision,
            "strategy": strategy,
            # Never Slurm's: inside its jobs too, the run is our own.
            "plugins": [TorchElasticEnvironment() if self.by_torchrun else LightningEnvironment()],
        }


def _gpus(accelerator: str, team: Team | None) -> tuple[str, int]:
    """The kind of GPU that `accelerator` would take, and how many a node has."""
    cuda = team.gpus if team else CUDAAccelerator.auto_device_count()
    if accelerator == "cuda" or (cuda and accelerator != "mps"):
        return "cuda", cuda
    return "mps", int(team is None and MPSAccelerator.is_available())  # DDP cannot use it


def _check_launch(team: Team | None, devices: int, nodes: int | None) -> None:
    """Refuse what would wait for processes that never come, or train apart in several."""
    if nodes not in (None, started := team.nodes if team else 1):
        cause = f"trainer.num_nodes={nodes}, and this run was started on {started}"
        raise InputError(cause, mend=f"Leave the key out. {SEVERAL_NODES}")
    if team is not None:
        if devices == 1 < team.size:
            cause = f"torchrun started {team.size} processes, and the trainer asks for one"
            raise InputError(cause, mend="Add trainer=ddp.")
    elif devices > 1 and TorchElasticEnvironment.detect():
        cause = "only `fleetcast train` itself trains across torchrun's processes"
        mend = "Use no Hydra launcher with it. From Python, give `fit` a Trainer of your own."
        raise InputError(cause, mend=mend)
    elif devices > 1 and (tasks := os.environ.get("SLURM_STEP_NUM_TASKS", "1")) != "1":
        cause = f"srun started {tasks} tasks, each of which would train on its own"
        raise InputError(cause, mend=SEVERAL_NODES)
