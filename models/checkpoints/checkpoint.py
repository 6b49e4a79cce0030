"""`model.ckpt`: a fitted forecaster, with all that forecasting and deciding need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from fleetcast.domain.city import City
from fleetcast.domain.clock import interval_seconds
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.checkpoints.classes import IMPORT_IT
from fleetcast.models.checkpoints.migrations import FORMAT_VERSION, migrated
from fleetcast.models.checkpoints.torch_file import MEND, read_plain, write_plain
from fleetcast.models.forecaster import Forecaster

FORMAT = "fleetcast-checkpoint"


@dataclass(frozen=True)
class Checkpoint:
    forecaster: Forecaster
    profile: SeasonalProfile  # of the training part; it names the zones, interval and time zone
    fitted_until: int  # Unix seconds: where the validation part ended
    data: dict[str, Any]  # the `data` settings of the run
    zones: Zones | None = None
    city: City | None = None
    name: str | None = None  # the model's, as results call it
    metrics: dict[str, Any] | None = None  # the content of metrics.json

    def require_settings(self, given: Mapping[str, Any]) -> None:
        """Refuse `data` settings whose bins or window are not those of training."""
        fixed = {"interval": self.profile.interval, "timezone": self.profile.timezone}
        fixed |= {"history": self.forecaster.history, "horizon": self.forecaster.horizon}
        for key in filter(given.__contains__, fixed):
            value = (
                interval_seconds(given[key], "data.interval") if key == "interval" else given[key]
            )
            if value != fixed[key]:
                trained = self.data.get(key) or fixed[key]
                cause = f"data.{key}={given[key]} differs from the checkpoint's {trained}"
                raise InputError(cause, mend="Use the checkpoint's value, or train again.")

    def require_series(self, series: DemandSeries) -> None:
        """Refuse a series on other zones or bins than those of training."""
        if series.zones != self.profile.zones:
            odd = sorted(set(series.zones) ^ set(self.profile.zones))
            detail = f"only one side has {listing(odd)}" if odd else "their order differs"
            raise InputError(
                f"the zones of the data and of the checkpoint do not match: {detail}",
                mend="Give the data.zones that it was trained with. If ids are now joined that it "
                "kept apart, set data.merge_ids=false.",
            )
        self.require_settings({"interval": f"{series.interval}s", "timezone": series.timezone})


@runtime_checkable
class HasCheckpoint(Protocol):
    @property
    def checkpoint(self) -> Checkpoint: ...


Stored = Checkpoint | HasCheckpoint | str | Path


def checkpoint_of(stored: Stored) -> Checkpoint:
    """A checkpoint as it is, a model's, or that in a file."""
    if isinstance(stored, Checkpoint):
        return stored
    if isinstance(stored, HasCheckpoint):
        return stored.checkpoint
    if not isinstance(stored, str | PathLike):
        mend = "Give what `fit` or `load_model` returned, or the path of a model.ckpt."
        raise InputError(f"a {type(stored).__name__} is not a fitted model", mend=mend)
    return load_checkpoint(stored)


def save_checkpoint(
    path: str | Path, checkpoint: Checkpoint, check: Callable[[Checkpoint], None] | None = None
) -> None:
    """Write it only if it reads back, and if `check` accepts what it reads back as."""
    from fleetcast.models.checkpoints.plain import to_plain  # needs torch

    content = to_plain(checkpoint)
    restored = _restored(content, f"{path} was not written")
    if check is not None:
        check(restored)
    write_plain(path, {"format": FORMAT, "format_version": FORMAT_VERSION, **content})


def load_checkpoint(path: Path | str) -> Checkpoint:
    """Read a checkpoint without running any code from it; a bad one raises `InputError`."""
    path = Path(path).expanduser()
    content = read_plain(path)
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError("this is not a fleetcast checkpoint", source=path, mend=MEND)
    version = content.pop("format_version", None)
    return _restored(migrated(content, version, path), path)


def _restored(content: dict[str, Any], source: object) -> Checkpoint:
    from fleetcast.models.checkpoints.plain import MISFITS, from_plain  # needs torch

    try:
        return from_plain(content, Checkpoint)
    except InputError as error:
        raise InputError(str(error), source=source) from None
    except MISFITS as error:
        cause = f"this checkpoint's content cannot be used ({str(error).partition(chr(10))[0]})"
        mend = f"It is damaged, or its model's class has changed or is a user's own. {IMPORT_IT}"
        raise InputError(cause, source=source, mend=mend) from None
