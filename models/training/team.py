"""The processes that torchrun started, on one machine or several, and the messages between them.

The first leads: it alone reads data and writes files. The others wait for its jobs, so it may
train any number of networks, with any other work between them.
"""

import os
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import cloudpickle
import torch
from torch import distributed

from fleetcast.domain.errors import InputError

JOINING = timedelta(minutes=5)  # torchrun has found all nodes, and they are importing torch
WAITING = timedelta(days=365)  # for the leader, whose end is noticed as its connections close
LOST = re.compile(r"Connection (closed|reset)|Broken pipe|Timed out waiting")
ALIKE = "Start the same command on every node, with the same --nproc-per-node."

_current: ContextVar["Team | None"] = ContextVar("team", default=None)


@dataclass(frozen=True)
class Member:
    """What a process tells the others as it joins. All but `gpus` must agree."""

    command: str
    processes: int  # on its node
    release: str
    gpus: int


class Team:
    """Its messages have a group of their own, which leaves the default one to Lightning."""

    def __init__(self, group: Any, command: str, version: str):
        self._group, self.rank, self.size = group, group.rank(), group.size()
        self._in_step = True  # whether the others are waiting for a job
        self.processes = int(os.environ["LOCAL_WORLD_SIZE"])
        self.nodes = self.size // self.processes
        release = f"fleetcast {version} with torch {torch.__version__.partition('+')[0]}"
        members = self._gathered(
            Member(command, self.processes, release, torch.cuda.device_count())
        )
        for name in ("command", "processes", "release"):
            if len(values := sorted({repr(getattr(each, name)) for each in members})) > 1:
                cause = f"the nodes differ in their {name}: {' and '.join(values)}"
                raise InputError(cause, mend=ALIKE)
        self.gpus: int = min(member.gpus for member in members)  # that every node has

    def run(self, theirs: Callable[[], object], ours: Callable[[], object]) -> None:
        """The leader's side of a job: the others call `theirs` while it calls `ours`."""
        if not self._in_step:
            raise InputError("the other processes ended with an earlier error")
        job = cloudpickle.dumps(theirs)
        self._in_step = False
        with _losses_explained():
            self._shared(job)
            self._require_ready(None)
            ours()
        self._in_step = True

    def serve(self) -> None:
        """Do the leader's jobs until it has no more."""
        with _losses_explained():
            while isinstance(message := self._shared(None), bytes):
                try:
                    job, problem = pickle.loads(message), None
                except (ImportError, AttributeError) as error:
                    problem = f"process {self.rank} lacks a part of the model ({error})"
                self._require_ready(problem)
                job()
        if not message:
            raise InputError("the first process has stopped", mend="Its output says why.")

    def dismiss(self, succeeded: bool) -> None:
        """Let the others end. Those that wait inside a failed job end when the leader does."""
        if self.rank == 0 and self._in_step:
            with suppress(RuntimeError):  # they may have gone
                self._shared(succeeded)

    def _require_ready(self, problem: str | None) -> None:
        for each in filter(None, self._gathered(problem)):
            raise InputError(each, mend="Install the same code on every node.")

    def _gathered(self, value: object) -> list[Any]:
        return [self._shared(value, sender) for sender in range(self.size)]

    def _shared(self, value: object, sender: int = 0) -> Any:
        """The sender's value, in every process."""
        options = distributed.BroadcastOptions()
        options.rootRank, options.timeout = sender, WAITING
        content = bytearray(pickle.dumps(value))
        size = torch.tensor([len(content)])
        self._group.broadcast([size], options).wait()
        if self.rank != sender:
            content = bytearray(int(size))
        self._group.broadcast([torch.frombuffer(content, dtype=torch.uint8)], options).wait()
        return pickle.loads(content)


def current_team() -> Team | None:
    return _current.get()


@contextmanager
def joined(command: str, version: str) -> Iterator[Team]:
    """Meet torchrun's other processes. Inside the block, networks train on all of them."""
    try:
        store, rank, size = next(distributed.rendezvous("env://", timeout=JOINING))
        attempt = os.environ.get("TORCHELASTIC_RESTART_COUNT", "0")
        store = distributed.PrefixStore(f"fleetcast/{attempt}", store)
        team = Team(distributed.ProcessGroupGloo(store, rank, size, JOINING), command, version)
    except RuntimeError as error:
        cause = f"torchrun's processes did not all meet ({str(error).splitlines()[0]})"
        mend = f"{ALIKE} GLOO_SOCKET_IFNAME names the network interface between them."
        raise InputError(cause, mend=mend) from None
    token = _current.set(team)
    try:
        yield team
    except BaseException:
        team.dismiss(succeeded=False)
        raise
    finally:
        _current.reset(token)
    team.dismiss(succeeded=True)
    if distributed.is_initialized():
        distributed.destroy_process_group()


@contextmanager
def _losses_explained() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if not LOST.search(str(error)):
            raise
        mend = "Its node's output says why. The same command resumes the run."
        raise InputError("another process of this run has stopped", mend=mend) from None
