"""What simulated days showed."""

from dataclasses import dataclass, field
from typing import Any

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
SHARING_METRICS = ("mean_delay_s", "shared_share", "km_per_ride")
MONEY_METRICS = ("welfare", "revenue")


@dataclass(frozen=True)
class Sharing:
    """What pooling did in a run. Means and shares are over the served requests."""

    seats: int
    mean_delay_s: float  # on the arrival, against a direct ride at the time of the request
    shared_share: float  # of rides that had another booking aboard at some time
    km_per_ride: float  # all driving
    direct_km: float  # of all rides, if each went alone
    km_saved: float  # that, less the driving with riders aboard
    broken_promises: int  # rides that changing traffic made late for a limit
    latest_s: float  # by how much, at most
    served_direct_s: float  # the mean direct ride
    unserved_direct_s: float
    carrying_in: np.ndarray  # [seats taken - 1, local hour] mean vehicles; NaN if not simulated


@dataclass(frozen=True)
class Money:
    """What prices did in a run."""

    prices: str  # the rule
    welfare: float  # the rides' value, less riders' time and all driving
    revenue: float
    refused_quotes: int


def run_name(policy: str, service: str) -> str:
    return f"{policy}, {service}" if service else policy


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
    service: str = ""  # such as "4 seats", where several are compared
    sharing: Sharing | None = None
    money: Money | None = None

    @property
    def name(self) -> str:
        """What tells it from the others that it is compared with."""
        return run_name(self.policy, self.service)

    @property
    def figures(self) -> dict[str, Any]:
        """Its row of `runs`."""
        parts = filter(None, (self, self.sharing, self.money))
        figures = {key: value for part in parts for key, value in vars(part).items()}
        hidden = ("sharing", "money") if self.sharing else ("sharing", "money", "service")
        return {
            key: value
            for key, value in figures.items()
            if key not in hidden and not isinstance(value, np.ndarray)
        }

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
    """`policy` minus `baseline`, paired by day and seed. One pair gives no interval: NaN.

    Both are a `Run.name`.
    """

    policy: str
    baseline: str
    fleet: int
    metric: str  # one of METRICS, or where the runs have them of SHARING_METRICS or MONEY_METRICS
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
