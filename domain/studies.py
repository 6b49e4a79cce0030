"""What `routes` and `timetable` found."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fleetcast.domain.geography import Zones
from fleetcast.domain.transit import Line, Outcome, RoutePlan, Timetable, Window

RULES = ("best_mean", "most_frequent", "median", "q95")
PLAN, EVEN, FEED = "plan", "even_headways", "feed"
MATCHED = "plan_at_feed_hours"  # a second plan, when the first runs more hours than the feed


@dataclass(frozen=True)
class PlannedHour:
    """Savings are rider-seconds over walking, by rule."""

    time: int  # Unix seconds
    plans: dict[str, RoutePlan]
    share: float  # of the samples whose own optimum is the most frequent plan
    expected: dict[str, float]  # the mean over the samples
    realised: dict[str, float] | None = None  # on the trips that were made
    hindsight: RoutePlan | None = None


@dataclass(frozen=True)
class RouteStudy:
    zones: Zones
    stops: Zones
    timezone: str
    rule: str  # the one whose plan is recommended
    samples: int
    hour: PlannedHour
    tests: tuple[PlannedHour, ...]

    def scores(self) -> dict[str, dict[str, float]]:
        """For each rule and for hindsight, over the test hours."""
        if not self.tests:
            return {}
        best = np.array([hour.hindsight.saving_s for hour in self.tests if hour.hindsight])
        saved = {
            rule: np.array([hour.realised[rule] for hour in self.tests if hour.realised])
            for rule in RULES
        }
        return {
            name: {
                "mean_saving_s": float(hours.mean()),
                "share_of_hindsight": float(hours.sum() / best.sum()) if best.any() else np.nan,
                "hours_at_hindsight": int((hours >= best * (1 - 1e-6)).sum()),
            }
            for name, hours in (saved | {"hindsight": best}).items()
        }


@dataclass(frozen=True)
class TimetablePlan:
    """The best timetable found with departures on the steps. Costs are rider-seconds."""

    timetable: Timetable
    cost: float
    bound: float  # no timetable on the steps costs less
    timed_out: bool
    seconds: float

    @property
    def gap(self) -> float:
        return max(1 - self.bound / self.cost, 0.0) if self.cost > 0 else 0.0


@dataclass(frozen=True)
class Trial:
    """Timetables replayed on the same riders."""

    outcomes: dict[str, Outcome]
    costs: dict[str, np.ndarray]  # [day]

    def scores(self) -> dict[str, dict[str, float]]:
        return {
            name: outcome.scores() | {"cost_s": float(self.costs[name].mean())}
            for name, outcome in self.outcomes.items()
        }


@dataclass(frozen=True)
class TimetableStudy:
    line: Line
    window: Window
    day: date
    form: str
    solved: TimetablePlan
    timetables: dict[str, Timetable]  # PLAN, and EVEN, FEED and MATCHED where there are such
    planning: Trial
    test: Trial | None
    test_days: tuple[date, ...]
