"""The timed rides of a dataset that a fit may see."""

from dataclasses import dataclass, replace

from fleetcast.domain.dataset import Dataset
from fleetcast.domain.speeds import FittedSpeeds
from fleetcast.domain.timed_rides import TimedRides, by_reason, screened
from fleetcast.models.speeds.model import Ground, SpeedModel

MOST_TRIPS = 300_000  # more are sampled
FEWEST_RIDES = 200
FEWEST_CLOSE = 10


@dataclass(frozen=True)
class PastRides:
    """Those that had ended by the instant `until`."""

    rides: TimedRides
    left_out: dict[str, int]  # by reason
    share: float  # of the trips, that was sampled
    close_s: float
    until: int

    @classmethod
    def before(
        cls, dataset: Dataset, ground: Ground, instant: int, most: int = MOST_TRIPS
    ) -> "PastRides":
        demand = dataset.demand
        assert dataset.trips is not None
        share = min(most / max(demand.head(demand.bin_of(instant)).counts.sum(dtype=float), 1), 1)
        trips = dataset.trips(demand.start, instant, share)
        rides, left_out, close = screened(trips, ground.streets, ground.timezone)
        ended = rides.ended_by(instant)
        late = {"still_under_way": len(rides) - len(ended)} if len(ended) < len(rides) else {}
        seconds = close.ended_by(instant).seconds
        close_s = float(seconds.mean()) if len(seconds) >= FEWEST_CLOSE else 0.0
        return cls(ended, left_out | late, float(share), close_s, instant)

    def fitted(self, model: SpeedModel, ground: Ground) -> FittedSpeeds:
        return replace(model.fit(self.rides, ground, self.until), close_s=self.close_s)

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
