"""`speeds`: choose a model on the validation part, fit it on all before the test, and test it."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Annotated, Unpack, get_args

import numpy as np
from annotated_types import Ge

from fleetcast.datamodules.geography.streets import street_map
from fleetcast.datamodules.split import split_series
from fleetcast.domain.bounds import Positive
from fleetcast.domain.checks import build
from fleetcast.domain.clock import HOUR
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.domain.speed_study import SpeedStudy
from fleetcast.domain.timed_rides import TimedRides, screened
from fleetcast.models.speeds.correlated import Correlated, Correlation, TextSettings
from fleetcast.models.speeds.model import Ground, SpeedModel, predicted
from fleetcast.models.speeds.scores import time_errors
from fleetcast.models.speeds.smoothed import Smoothed
from fleetcast.models.speeds.zone_pairs import ZonePairs
from fleetcast.workflows.data import Data, require_data
from fleetcast.workflows.keys import Method, SpeedKeys
from fleetcast.workflows.simulation.coverage import WIDER, road_warnings
from fleetcast.workflows.speeds.result import SpeedsResult
from fleetcast.workflows.speeds.rides import FEWEST_RIDES, MOST_TRIPS, PastRides

log = logging.getLogger(__name__)
FEWEST_VALIDATED = 30


@dataclass(frozen=True)
class SpeedSettings:
    method: Method = "best"
    most_trips: Annotated[int, Ge(FEWEST_RIDES)] = MOST_TRIPS
    detour: Positive = 1.3
    text: TextSettings = field(default_factory=TextSettings)

    def candidates(self, roads: bool) -> list[SpeedModel]:
        """The first is taken when there is too little to choose on."""
        if self.method == "zone_pairs" or (self.method == "best" and not roads):
            return [ZonePairs()]
        if not roads:
            mend = "Give data.roads, or use method=zone_pairs."
            raise InputError(f"method={self.method} needs roads", mend=mend)
        models = [Smoothed(), *(Correlated(name, self.text) for name in get_args(Correlation))]
        return [model for model in models if self.method in ("best", model.name)]


def speeds(data: Data, **keys: Unpack[SpeedKeys]) -> SpeedsResult:
    """Learn travel times from the trips before `test_start`, and test them on the others.

    It takes the keys of the command. The result goes wherever a `speeds.npz` does.
    """
    return fitted_speeds(data, build(SpeedSettings, keys, ""))


def fitted_speeds(data: Data, settings: SpeedSettings) -> SpeedsResult:
    require_data(data)
    dataset, cut = data.dataset, data.settings.series
    ground, demand = _ground(dataset, settings.detour), dataset.demand
    candidates = settings.candidates(dataset.roads is not None)
    split = split_series(demand, 0, 1, cut.val_start, cut.test_start)
    val_start, test_start = demand.time_of(np.array([split.val_start, split.test_start])).tolist()
    past = PastRides.before(dataset, ground, test_start, settings.most_trips)
    if past.shortage:
        off = past.left_out.get("off_the_roads", 0) > len(past.rides)
        mend = WIDER if off else "Give more trips, or a later data.test_start."
        raise InputError(past.shortage, source=dataset.name, mend=mend)
    assert dataset.trips is not None
    later = dataset.trips(test_start, demand.end)
    test, lost, _ = screened(later, ground.streets, ground.timezone)
    if not len(test):
        cause = "no trip of the test part has a usable duration"
        raise InputError(cause, source=dataset.name, mend="Give an earlier data.test_start.")

    validation, notes = _validated(candidates, past.rides, ground, val_start)
    model = min(candidates, key=lambda each: validation.get(each.name, {}).get("rmsle", np.inf))
    log.info("Fitting %s on %s trips.", model.name, f"{len(past.rides):,}")
    began = time.perf_counter()
    fitted = past.fitted(model, ground)
    fit_seconds, seconds = time.perf_counter() - began, predicted(fitted, test, ground)
    constant = {"one_fitted_speed": fitted.usual_kmh, "assumed_speed": ASSUMED_KMH}
    metrics = {
        "model": model.name,
        "test": time_errors(test.seconds, seconds),
        "baselines": {
            name: time_errors(test.seconds, test.km * HOUR / kmh) for name, kmh in constant.items()
        },
        "validation": validation,
        "fitted_trips": len(past.rides),
        "sampled_share": past.share,
        "left_out": {"fit": past.left_out, "test": lost},
        "usual_kmh": fitted.usual_kmh,
        "fit_seconds": fit_seconds,
    }
    study = SpeedStudy(
        ground.zones, fitted, past.rides, test, seconds, ground.streets.zone, metrics
    )
    notes += road_warnings(dataset, ground.streets, later)
    return SpeedsResult(study, dataset.name, (*dataset.notes, *notes))


def _ground(dataset: Dataset, detour: float) -> Ground:
    if dataset.zones is None:
        mend = "Give data.zones, and leave data.series at zones."
        raise InputError("speeds need zones with positions", source=dataset.name, mend=mend)
    if not dataset.timed or dataset.trips is None:
        raise InputError(
            "speeds need trips with both ends and a drop-off time or duration",
            source=dataset.name,
            mend="Name the column with data.columns.dropoff_time or data.columns.duration.",
        )
    streets = street_map(dataset.zones, dataset.roads, detour)
    return Ground(dataset.zones, dataset.roads, streets, dataset.demand.timezone)


def _validated(
    candidates: list[SpeedModel], rides: TimedRides, ground: Ground, start: int
) -> tuple[dict[str, dict[str, float]], list[str]]:
    """Each candidate's errors from `start` on, if there is a choice; and notes."""
    if len(candidates) == 1:
        return {}, []
    training, held_out = rides.ended_by(start), rides.take(rides.start >= start)
    if len(training) < FEWEST_RIDES or len(held_out) < FEWEST_VALIDATED:
        return {}, [f"There are too few trips to choose a model on, so it is {candidates[0].name}."]

    def tried(model: SpeedModel) -> dict[str, float]:
        seconds = predicted(model.fit(training, ground, start), held_out, ground)
        return time_errors(held_out.seconds, seconds)

    log.info("Trying %s on the validation part.", listing(each.name for each in candidates))
    with ThreadPoolExecutor(2) as threads:
        trials = {model.name: threads.submit(tried, model) for model in candidates}
    errors, notes = {}, []
    for name, trial in trials.items():
        try:
            errors[name] = trial.result()
        except InputError as error:
            notes.append(f"The {name} model was passed over: {error}")
    return errors, notes
