"""Forecasts from the latest records, once or from a model that stays in memory."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fleetcast.datamodules.readers.frames import TablesLike
from fleetcast.domain.clock import DAY, Instant, instant_of
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.checkpoints.checkpoint import Stored, checkpoint_of
from fleetcast.models.following import behind
from fleetcast.models.forecaster import MODELS
from fleetcast.workflows.data import Data, load_recent
from fleetcast.workflows.data_settings import RECORDS, DataSettings, for_files
from fleetcast.workflows.live.record_checks import Recent

OF_ONE_LAYOUT = ("columns", "clock")  # keys that describe one kind of records and not another


class WarmForecaster:
    """Forecasts from the latest records. `data` keys replace those stored in the checkpoint.

    Threads may share one. A forecast's `notes` say what was stale, silent, unknown or missing.
    """

    def __init__(self, checkpoint: Stored, **data: Any):
        self.checkpoint, self._given = checkpoint_of(checkpoint), data
        self._latest: list[str] = []
        self._own = threading.local()
        DataSettings.of("files", **{k: x for k, x in data.items() if k != "source"})  # or refuses
        self.checkpoint.require_settings(data)

    @property
    def notes(self) -> list[str]:
        """Those of this thread's last forecast; or, if it has made none, of the last of all."""
        return getattr(self._own, "notes", self._latest)

    @notes.setter
    def notes(self, notes: list[str]) -> None:
        self._own.notes = self._latest = notes

    def forecast(
        self,
        demand: Data | TablesLike | None = None,
        *,
        trips: TablesLike | None = None,
        covariates: TablesLike | None = None,
        at: Instant | None = None,
    ) -> Forecast:
        """From counts or trips, in files or a table: from where they end, or from `at`."""
        self.notes = []
        profile, forecaster = self.checkpoint.profile, self.checkpoint.forecaster
        origin = None if at is None else instant_of(at, profile.timezone)
        if not isinstance(demand, Data):
            dataset = self._read({"demand": demand, "trips": trips}, covariates, origin)
        elif trips is None and covariates is None:
            dataset = demand.dataset
            self.checkpoint.require_series(dataset.demand)
        else:
            raise InputError("loaded data bring their own trips and covariates")
        recent = Recent(dataset.demand, origin, profile, dataset.name)
        series = recent.checked(forecaster)
        if dataset.covariates is not None and forecaster.uses_covariates:
            recent.note_covariates(dataset.covariates, forecaster)
        given = (series, np.array([len(series)]), dataset.covariates)
        made, drift = forecaster.forecast(*given), forecaster.recent_drift(*given)
        if drift and (lag := drift.lag(0, series.zones)):
            recent.notes.append(behind(lag, "in the latest records", forecaster.follows_level))
        notes = (*dataset.notes, *_dropped(dataset), *recent.notes)
        self.notes = list(notes)
        return replace(made, notes=notes)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_own": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _own=threading.local())

    def _read(self, records: dict[str, Any], covariates: Any, origin: int | None) -> Dataset:
        stored = self.checkpoint.data
        records = {kind: self._given.get(kind) for kind in RECORDS} | _present(records)
        if not (kinds := list(_present(records))):
            mend = "Give data.demand=F for counts, or data.trips=F."
            raise InputError("there are no records to forecast from", mend=mend)
        if stored.get(kinds[0]) is None:
            stored = {key: value for key, value in stored.items() if key not in OF_ONE_LAYOUT}
        forecaster = self.checkpoint.forecaster
        ours = all(MODELS.is_ours(type(each)) for each in (forecaster, *forecaster.parts()))
        if ours and not forecaster.uses_dropoffs:
            stored = stored | {"dropoffs": False}
        settings = for_files(stored, self._given, records | _present({"covariates": covariates}))
        # Reading a day past the origin tells quiet bins from records that stop.
        return load_recent(settings, self.checkpoint, None if origin is None else origin + DAY)


def forecast(
    checkpoint: Stored,
    demand: Data | TablesLike | None = None,
    *,
    trips: TablesLike | None = None,
    covariates: TablesLike | None = None,
    at: Instant | None = None,
    **data: Any,
) -> Forecast:
    """The next steps, from a model or its file and the latest counts or trips.

    It starts where they end, or at `at`. `data.*` keys replace those that the model stored.
    """
    model = WarmForecaster(checkpoint, **data)
    return model.forecast(demand, trips=trips, covariates=covariates, at=at)


def _present(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _dropped(dataset: Dataset) -> list[str]:
    """A sentence on the rows that could not be used; those after the origin are not meant to be."""
    dropped: Any = (dataset.summary or {}).get("dropped", {})
    lost = [f"{rows:,} {why}" for why, rows in dropped.items() if rows and why != "outside_period"]
    return [f"Rows left out: {', '.join(lost)}."] if lost else []
