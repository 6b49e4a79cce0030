"""From the `trainer` keys, which may hold any argument of Lightning's, to a `Training`."""

import inspect
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pytorch_lightning import Trainer

from fleetcast.domain.checks import build
from fleetcast.models.training.loop import Training
from fleetcast.models.training.losses import Loss
from fleetcast.workflows.reported import watched


def training_of(keys: Mapping[str, Any], loss: Loss) -> Training:
    settings = {"enable_progress_bar": watched(), **keys}
    settings["logger"] = settings.get("logger") or None  # Lightning's way to say none is False
    settings["callbacks"] = [*(settings.get("callbacks") or ())]  # a trial adds its own
    settings.pop("enable_checkpointing", None)  # Lightning writes none of its own here
    ours = {field.name for field in fields(Training)} | {"strategy"}
    theirs = set(inspect.signature(Trainer).parameters) - ours
    options: dict[str, Any] = {key: settings.pop(key) for key in theirs & set(settings)}
    training = build(Training, settings, "trainer", loss=loss, options=options)
    training.hardware()  # refuses before any data are read
    return training
