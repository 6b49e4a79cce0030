"""Fitted speeds, and how they did on trips that they had not seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetcast.domain.geography import Zones
from fleetcast.domain.speeds import FittedSpeeds
from fleetcast.domain.timed_rides import TimedRides


@dataclass(frozen=True)
class SpeedStudy:
    zones: Zones
    speeds: FittedSpeeds
    past: TimedRides  # that it was fitted on
    test: TimedRides
    predicted: np.ndarray  # [test ride] seconds
    zone_of: np.ndarray  # [node]
    metrics: dict[str, Any]  # the content of metrics.json
