"""What `flexbus` finds: plans of buses on sequences of zones, and how they fare."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetcast.domain.geography import Zones

Interval = tuple[float, float, float]  # a mean over days, and the ends of its 95% interval


@dataclass(frozen=True)
class BusRoute:
    zones: tuple[int, ...]
    buses: int
    cost: float  # of one bus


@dataclass(frozen=True)
class BusScore:
    days: int
    cost: Interval
    served: Interval  # the share of the requests that go by bus
    saving: Interval  # over the plan for mean demand, on the same days; 0 in a sweep


@dataclass(frozen=True)
class BusPlan:
    routes: tuple[BusRoute, ...]
    scores: Mapping[str, BusScore]  # on `fresh` scenarios, `unseen` days, and those days `routed`
    timed_out: bool = False

    @property
    def buses(self) -> int:
        return sum(route.buses for route in self.routes)

    @property
    def bus_cost(self) -> float:
        return sum(route.buses * route.cost for route in self.routes)


@dataclass(frozen=True)
class BusStop:
    booking: str
    pickup: bool
    zone: int
    point: tuple[float, float]
    time: float  # of arrival, in seconds after midnight
    aboard: int  # on leaving
    address: str


@dataclass(frozen=True)
class BusRun:
    zones: tuple[int, ...]
    stops: tuple[BusStop, ...]
    detours: tuple[float, ...]  # seconds in each of its zones


@dataclass(frozen=True)
class BusRider:
    booking: str
    rider: str
    outcome: str  # bus, ad_hoc or refused
    reason: str = ""
    cost: float = 0.0  # of an ad hoc ride


@dataclass(frozen=True)
class BusDay:
    runs: tuple[BusRun, ...]
    riders: tuple[BusRider, ...]
    cost: float
    overruled: int  # bookings that the model put on a bus, and real routing did not


@dataclass(frozen=True, eq=False)
class BusStudy:
    zones: Zones
    placed: bool  # else the zones' positions are a diagram of the links
    links: np.ndarray  # [from, to] whether a bus can go straight there
    window: tuple[int, int]
    requests: float  # expected in the window
    ad_hoc_only: float  # what they would cost with no bus
    method: str
    plans: Mapping[str, BusPlan]  # search, reliability and mean
    settings: Mapping[str, float]  # seats and detour_minutes
    sweeps: Mapping[str, Mapping[float, BusPlan]]  # by the same keys
    left_out: Mapping[str, float]  # requests in a day's window, by reason
    routeless: float  # requests that no planned route can carry
    unreached: tuple[int, ...]  # zones that no planned bus enters
    day: BusDay | None

    @property
    def plan(self) -> BusPlan:
        return self.plans[self.method]
