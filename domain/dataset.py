"""Everything that one `data=` setting describes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from fleetcast.domain.demand import Covariates, DemandSeries, Flows, Trips
from fleetcast.domain.geography import Demographics, Roads, Zones


@dataclass(frozen=True)
class Split:
    """Bins before `val_start` are for training, and bins from `test_start` on for testing."""

    val_start: int
    test_start: int


class TripSource(Protocol):
    def __call__(self, start: int, end: int, share: float = 1.0) -> Trips:
        """The trips in [start, end), in Unix seconds; or always the same random `share` of them."""


@dataclass(frozen=True)
class Dataset:
    """A city's records. Trips stay on disk until a period is asked for."""

    name: str
    demand: DemandSeries
    zones: Zones | None  # None when only ids are known: no graph, maps or simulation
    trips: TripSource | None = None
    flows: Callable[[int], Flows] | None = None  # those that are known before an instant
    roads: Roads | None = None
    demographics: Demographics | None = None
    covariates: Covariates | None = None
    pair_zones: Zones | None = None  # the zones at the ends of a series of pairs
    synthetic: bool = False
    summary: dict[str, object] | None = None  # the content of summary.json
    notes: tuple[str, ...] = ()  # plain sentences on what was assumed or is missing
    timed: bool = False  # whether `trips` say how long they took
    rentals: bool = False  # whether they are bike or scooter rentals
    unplaced: tuple[str, ...] = ()  # zones whose position is made up; `trips` and `flows` lack them
    stray_destinations: str | None = None  # a clause on a column of them that holds no zone
    readings: tuple[str, ...] = ()  # for each table, which column meant what
    # What is slow to derive from it, and is asked for again by each trial of a search.
    memo: dict[tuple[object, ...], Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
