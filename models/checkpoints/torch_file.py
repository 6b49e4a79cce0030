"""Files of tensors and plain containers. torch is imported only once one is used."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import atomic

MEND = "Give the model.ckpt that `fleetcast train` wrote."


def write_plain(path: str | Path, content: object) -> None:
    import torch

    with atomic(path) as scratch, scratch.open("wb") as file:
        torch.save(content, file)


def read_plain(path: Path) -> Any:
    """The tensors and plain containers in a file that torch saved."""
    import torch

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
