"""`model.ckpt`: a fitted forecaster, with all that forecasting and deciding need."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from fleetcast.domain.city import City
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.domain.storage import atomic
from fleetcast.models.checkpoints.plain import from_plain, to_plain
from fleetcast.models.forecaster import Forecaster
from fleetcast.models.networks.neural import NeuralForecaster

FORMAT = "fleetcast-checkpoint"
FORMAT_VERSION = 1
MEND = "Give the model.ckpt that `fleetcast train` wrote."


@dataclass(frozen=True)
class Checkpoint:
    forecaster: Forecaster
    profile: SeasonalProfile  # of the training part; it names the zones, interval and time zone
    fitted_until: int  # Unix seconds: where the validation part ended
    data: dict[str, Any]  # the `data` settings of the run
    zones: Zones | None = None
    city: City | None = None


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, **to_plain(checkpoint)}
    with atomic(path) as scratch, scratch.open("wb") as file:
        torch.save(content, file)


def load_checkpoint(path: Path | str) -> Checkpoint:
    """Read a checkpoint without running any code from it; a bad one raises `InputError`."""
    path = Path(path).expanduser()
    content = read_plain(path)
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError("this is not a fleetcast checkpoint", source=path, mend=MEND)
    version = content.pop("format_version", None)
    if version != FORMAT_VERSION:
        cause = f"this checkpoint has format {version}, and this fleetcast reads {FORMAT_VERSION}"
        raise InputError(cause, source=path, mend="Upgrade fleetcast.")
    try:
        checkpoint = from_plain(content, Checkpoint)
        for part in checkpoint.forecaster.parts():
            if isinstance(part, NeuralForecaster):
                part.network.eval()  # builds it, which shows whether the weights fit
    except (LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        cause = f"this checkpoint's content cannot be used ({str(error).splitlines()[0]})"
        mend = "It is damaged, or from a later fleetcast, or its model's class is not imported."
        raise InputError(cause, source=path, mend=mend) from None
    return checkpoint


def read_plain(path: Path) -> Any:
    """The tensors and plain containers in a file that torch saved."""
    if not path.is_file():
        cause = "this is a folder" if path.is_dir() else "there is no such file"
        raise InputError(cause, source=path, mend=MEND)
    try:
        with zipfile.ZipFile(path) as archive:
            intact = archive.testzip() is None  # torch itself does not check the sums
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", source=path, mend=MEND) from None
    except Exception:  # a broken archive fails in many ways
        intact = False
    if not intact:
        raise InputError("this file is damaged, or is not a checkpoint", source=path, mend=MEND)
    try:
        with warnings.catch_warnings(action="ignore"):
            return torch.load(path, map_location="cpu", weights_only=True)
    except Exception:
        cause = "this is not a fleetcast checkpoint: it holds more than tensors and plain values"
        raise InputError(cause, source=path, mend=MEND) from None
