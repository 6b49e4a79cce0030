"""Training on the demo beside busy processes, with the default threads and with one for each core.

Run it on an idle machine, without OMP_NUM_THREADS.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import joblib
from pytorch_lightning import Callback

import fleetcast
from benchmarks.harness import print_table
from fleetcast.models.baselines.boosting import LightGbm
from fleetcast.models.forecaster import MODELS
from fleetcast.models.inputs.training_data import Task, task_of
from fleetcast.models.training.loop import Training
from fleetcast.models.training.threads import threads_asked

BUSY = (0, 1, 5)
NETWORKS = ("sa_stgcn", "stid")
SECONDS = 6  # for each figure of a network: a fixed number of steps might take hours
WARM_STEPS = 3
TREES = 10


class Measured(Exception):
    """Ends a training, and holds its steps a second."""


class Stopwatch(Callback):
    def on_train_batch_end(self, trainer, *_) -> None:
        steps = trainer.global_step - WARM_STEPS
        if steps == 0:
            self.began = time.perf_counter()
        elif steps > 0 and (seconds := time.perf_counter() - self.began) > SECONDS:
            raise Measured(steps / seconds)


@contextmanager
def beside(count: int) -> Iterator[None]:
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(10**6))"
    busy = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(count)]
    try:
        yield
    finally:
        for process in busy:
            process.kill()
            process.wait()


def step_ms(name: str, task: Task, threads: int | None) -> float:
    training = Training(1000, enable_progress_bar=False, callbacks=[Stopwatch()], threads=threads)
    training.options["limit_val_batches"], training.patience = 1, 1000
    try:
        MODELS.made(name).unfitted().fit(task, training)
    except Measured as measured:
        return 1000 / measured.args[0]
    raise RuntimeError("training ended before it was measured")


def trees_ms(name: str, task: Task, threads: int | None) -> float:
    began = time.perf_counter()
    with threads_asked(threads):
        LightGbm(rows=200_000, trees=TREES).fit(task)
    return 1000 * (time.perf_counter() - began)


def main() -> None:
    data, cores = fleetcast.load_data(), joblib.cpu_count()
    task = task_of(data.dataset, data.split, 12, 6)
    cases = [(name, "a step", step_ms) for name in NETWORKS]
    rows = []
    for name, work, measure in [*cases, ("lightgbm", f"{TREES} trees", trees_ms)]:
        for threads in (None, cores):
            times = []
            for count in BUSY:
                with beside(count):
                    times.append(measure(name, task, threads))
            cells = [f"{ms:.1f} ({ms / times[0]:.2f}x)" for ms in times]
            rows.append([f"{name}, {work}", threads or "default", *cells])
    print_table(["Milliseconds", "Threads", "Alone", *(f"Beside {n}" for n in BUSY[1:])], rows)
