"""What simulated days showed."""

from dataclasses import dataclass, field

import numpy as np

from fleetcast.domain.speeds import BAND_NAMES

ASSUMED_KMH = 32.19  # 20 mph, as in Guo (2024)
ASSUMED = "The speed is an assumption"  # how the note on it starts
AVERAGE, FORECAST, TRUTH = "historical average", "forecast", "true counts"
FEWEST_SERVED = 30  # for a zone to count in the spread of waits
METRICS = (
    "mean_wait_s",
    "zone_wait_std_s",
    "unserved_share",
    "empty_km_per_vehicle",
    "rebalancing_trips_per_vehicle",
)


@dataclass(frozen=True)
class Run:
    """One policy on one day, with one fleet size and seed. A wait is NaN if nobody was served."""

    policy: str
    seed: int
    day: str  # ISO date
    fleet: int
    requests: int
    served: int
    mean_wait_s: float
    zone_wait_std_s: float  # over zones with at least 30 served requests; NaN under two of them
    unserved_share: float
    empty_km_per_vehicle: float
    rebalancing_trips_per_vehicle: float
    decisions: int
    failed_decisions: int  # the solver failed or ran out of time, and the vehicles stayed
    noted_decisions: int  # the plan came with a caveat, such as a queue constraint that is not met
    requested_in: np.ndarray  # [local hour, zone] requests
    served_in: np.ndarray  # [local hour, zone] served requests
    waited_in: np.ndarray  # [local hour, zone] their summed wait in seconds
    moves: np.ndarray  # [from, to] rebalancing trips
    # [rides, their simulated seconds, their recorded seconds; local hour; band of length]
    rides_in: np.ndarray = field(default_factory=lambda: np.zeros((3, 24, len(BAND_NAMES))))
    # [simulated, recorded; local hour] vehicles that carry a rider; NaN where unknown
    occupied_in: np.ndarray = field(default_factory=lambda: np.full((2, 24), np.nan))

    @property
    def worst_zone_wait_s(self) -> float:
        """Of the zones that count in the spread."""
        waits = zone_waits(self.served_in, self.waited_in)
        return float(waits.max()) if len(waits) else np.nan


def zone_waits(served_in: np.ndarray, waited_in: np.ndarray) -> np.ndarray:
    """The mean waits of the zones that served enough riders."""
    counted = served_in.sum(0) >= FEWEST_SERVED
    return waited_in.sum(0)[counted] / served_in.sum(0)[counted]


@dataclass(frozen=True)
class Difference:
    """`policy` minus `baseline`, paired by day and seed. One pair gives no interval: NaN."""

    policy: str
    baseline: str
    fleet: int
    metric: str  # one of METRICS
    pairs: int
    baseline_mean: float
    difference: float
    low: float  # 95% interval
    high: float
    within_noise: bool  # the interval holds 0, or there is none


@dataclass(frozen=True)
class Shifts:
    """The vehicles with which each hour meets the targets, and the runs that tried them."""

    vehicles: np.ndarray  # [local hour]
    hours: np.ndarray  # those that were simulated
    missed: np.ndarray  # those that still miss a target
    runs: tuple[Run, ...]


@dataclass(frozen=True)
class FairnessCurve:
    """One policy at several values of `fairness`, on one day with one fleet size and seed."""

    policy: str
    chosen: float  # its value in the comparison
    runs: dict[float, Run]  # by rising value


@dataclass(frozen=True)
class ForecastWorth:
    """One policy under three forecasts. In `runs` and `differences` they stand for the policy."""

    policy: str
    runs: tuple[Run, ...]  # under AVERAGE, FORECAST and TRUTH
    differences: tuple[Difference, ...]


@dataclass(frozen=True)
class Comparison:
    """Policies on the same requests and starting fleets."""

    runs: tuple[Run, ...]
    differences: tuple[Difference, ...]  # each policy against every one listed before it
    target_wait_s: float | None = None
    target_unserved: float | None = None
    fleet_needed: dict[str, int | None] | None = None  # by policy; None: no size tried is enough
    notes: tuple[str, ...] = ()
    shifts: Shifts | None = None
    fairness: FairnessCurve | None = None
    worth: ForecastWorth | None = None
