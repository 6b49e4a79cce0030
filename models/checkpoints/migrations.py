"""Bringing the content of an older checkpoint up to the present format, one version at a time.

To change the format, add a step here, and a checkpoint of the outgoing format to the tests.
"""

from collections.abc import Callable
from typing import Any

from fleetcast.domain.errors import InputError
from fleetcast.models.checkpoints.classes import KIND, ORIGIN, UNKNOWN

Content = dict[str, Any]


def _in_forecasters(content: Any, added: Content) -> Any:
    """With these entries in every forecaster, however deep it lies."""
    if isinstance(content, list | tuple):
        return type(content)(_in_forecasters(item, added) for item in content)
    if not isinstance(content, dict):
        return content
    own = added if {KIND, "calibration"} <= set(content) else {}
    return own | {key: _in_forecasters(item, added) for key, item in content.items()}


def _mark_origins(content: Content) -> Content:
    """Format 1 does not say whether a forecaster's class is fleetcast's or a user's."""
    return _in_forecasters(content, {ORIGIN: UNKNOWN})


def _one_speed(content: Content) -> Content:
    """A city of format 2 has no fitted speeds, which is what the fields that it lacks say."""
    return content


def _no_following(content: Content) -> Content:
    """A model of format 3 follows no change of level, and so gives the forecasts that it gave."""
    return _in_forecasters(content, {"follows_level": False})


# From each format to the next.
STEPS: dict[int, Callable[[Content], Content]] = {1: _mark_origins, 2: _one_speed, 3: _no_following}
FORMAT_VERSION = max(STEPS) + 1


def migrated(content: Content, version: object, source: object) -> Content:
    if not isinstance(version, int) or version < min(STEPS):
        cause = f"this checkpoint has format {version}, which no release of fleetcast wrote"
        raise InputError(cause, source=source, mend="Train the model again.")
    if version > FORMAT_VERSION:
        cause = (
            f"this checkpoint has format {version}, and this fleetcast reads up to {FORMAT_VERSION}"
        )
        raise InputError(cause, source=source, mend="Upgrade fleetcast.")
    for step in range(version, FORMAT_VERSION):
        content = STEPS[step](content)
    return content
