"""Whether a forecaster that was read back is the one that was stored."""

from dataclasses import fields
from functools import cached_property

import numpy as np

from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, listing
from fleetcast.models.forecaster import Forecaster

REPEATS = 6


def require_same_forecasts(
    original: Forecaster, restored: Forecaster, dataset: Dataset, origins: np.ndarray
) -> None:
    """What a forecaster keeps outside its fields is not stored, and only a forecast shows that."""

    def values(forecaster: Forecaster) -> np.ndarray:
        prediction = forecaster.predict(dataset.demand, origins, dataset.covariates)
        return np.concatenate([np.ravel(array) for array in vars(prediction).values()])

    wanted = values(original)
    try:
        found = values(restored)
    except Exception as error:  # whatever a user's class does without its state
        raise _lost(original, f"it fails with {error!r}") from error
    if found.shape != wanted.shape:
        raise _lost(original, "it gives another kind of forecast")
    if not np.allclose(found, wanted, rtol=1e-4, atol=1e-6):
        # One that draws at random may differ from its copy as much as from itself.
        noise = max(np.abs(values(original) - wanted).mean() for _ in range(REPEATS))
        if np.abs(found - wanted).mean() > REPEATS * noise:
            raise _lost(original, "it gives other forecasts")


def _lost(forecaster: Forecaster, sign: str) -> InputError:
    outside = [
        f"{type(part).__name__}.{name}"
        for part in forecaster.parts()
        for name in vars(part)
        if name not in {field.name for field in fields(part)}
        and not isinstance(getattr(type(part), name, None), cached_property)
    ]
    which = f" These are not fields: {listing(outside)}." if outside else ""
    return InputError(
        f"{type(forecaster).__name__} cannot be stored: once read back, {sign}",
        mend=f"Keep what it learns in dataclass fields, as `x: float = field(init=False)`.{which}",
    )
