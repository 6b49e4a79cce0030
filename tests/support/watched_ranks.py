"""A plug-in that writes down each rank's windows and final weights, and can end rank 1."""

import hashlib
import itertools
import os
from pathlib import Path

from fleetcast.models.training.module import ForecastModule

RANK, EPOCHS = os.environ["RANK"], itertools.count()


def record(kind, *values):
    with Path(os.environ["RANK_RECORDS"], kind + RANK).open("a") as file:
        print(*values, file=file)


def on_train_epoch_start(module):
    if str(next(EPOCHS)) == os.environ.get(f"EPOCHS_OF_RANK_{RANK}"):
        os._exit(9)


def on_train_batch_start(module, batch, index):
    record("windows", *batch.origin.tolist())


def on_fit_end(module):
    content = b"".join(each.detach().numpy().tobytes() for each in module.parameters())
    record("weights", hashlib.sha256(content).hexdigest())


for hook in (on_train_epoch_start, on_train_batch_start, on_fit_end):
    setattr(ForecastModule, hook.__name__, hook)
