"""The timed rides of a dataset that a fit may see."""

from dataclasses import dataclass

from fleetcast.domain.dataset import Dataset
from fleetcast.domain.timed_rides import TimedRides, by_reason, screened
from fleetcast.models.speeds.model import Ground

MOST_TRIPS = 300_000  # more are sampled
FEWEST_RIDES = 200


@dataclass(frozen=True)
class PastRides:
    """Those that had ended by some instant."""

    rides: TimedRides
    left_out: dict[str, int]  # by reason
    share: float  # of the trips, that was sampled

    @classmethod
    def before(
        cls, dataset: Dataset, ground: Ground, instant: int, most: int = MOST_TRIPS
    ) -> "PastRides":
        demand = dataset.demand
        assert dataset.trips is not None
        share = min(most / max(demand.head(demand.bin_of(instant)).counts.sum(dtype=float), 1), 1)
        trips = dataset.trips(demand.start, instant, share)
        rides, left_out = screened(trips, ground.streets, ground.timezone)
        ended = rides.ended_by(instant)
        late = {"still_under_way": len(rides) - len(ended)} if len(ended) < len(rides) else {}
        return cls(ended, left_out | late, float(share))

    @property
    def shortage(self) -> str | None:
        """Why nothing can be fitted on them."""
        if len(self.rides) >= FEWEST_RIDES:
            return None
        return (
            f"only {len(self.rides):,} earlier trips have a usable duration, and a fit needs "
            f"{FEWEST_RIDES}{self.losses}"
        )

    @property
    def losses(self) -> str:
        return f" (left out: {by_reason(self.left_out)})" if self.left_out else ""
