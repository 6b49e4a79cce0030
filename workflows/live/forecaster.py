"""A forecaster that stays in memory, for a process that forecasts every few minutes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fleetcast.commands.settings.config import defaults_of, plain
from fleetcast.domain.clock import DAY
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint
from fleetcast.workflows.data import interval_seconds, load_recent
from fleetcast.workflows.live.record_checks import Instant, Recent, instant_of

Source = str | Path | list[str] | pl.DataFrame
RECORDS = ("trips", "demand", "od")
OF_ONE_LAYOUT = ("columns", "clock")  # keys that describe one kind of records and not another


class WarmForecaster:
    """Forecasts from the latest records. `data` keys replace those stored in the checkpoint.

    After each forecast, `notes` says what was stale, silent, unknown or missing in them.
    """

    def __init__(self, checkpoint: Checkpoint | str | Path, **data: Any):
        if not isinstance(checkpoint, Checkpoint):
            checkpoint = load_checkpoint(checkpoint)
        self.checkpoint, self._given = checkpoint, data
        self._defaults = plain(defaults_of("data", "files"))
        self.notes: list[str] = []
        if unknown := sorted(set(data) - set(self._defaults)):
            raise InputError(f"unknown key data.{unknown[0]}")
        self._require_same_frame(data)

    def forecast(
        self,
        demand: Source | None = None,
        *,
        trips: Source | None = None,
        covariates: Source | None = None,
        at: Instant | None = None,
    ) -> Forecast:
        """From counts or trips, in files or a table: from where they end, or from `at`."""
        self.notes = []
        profile, forecaster = self.checkpoint.profile, self.checkpoint.forecaster
        origin = None if at is None else instant_of(at, profile.timezone)
        dataset = self._read({"demand": demand, "trips": trips}, covariates, origin)
        recent = Recent(dataset.demand, origin, profile, dataset.name)
        series = recent.checked(forecaster)
        if dataset.covariates is not None and forecaster.uses_covariates:
            recent.note_covariates(dataset.covariates, forecaster)
        forecast = forecaster.forecast(series, np.array([len(series)]), dataset.covariates)
        self.notes = [*dataset.notes, *_dropped(dataset), *recent.notes]
        return forecast

    def _read(self, records: dict[str, Any], covariates: Any, origin: int | None) -> Dataset:
        stored, profile = self.checkpoint.data, self.checkpoint.profile
        records = {kind: self._given.get(kind) for kind in RECORDS} | _present(records)
        if not (kinds := list(_present(records))):
            mend = "Give data.demand=F for counts, or data.trips=F."
            raise InputError("there are no records to forecast from", mend=mend)
        if stored.get(kinds[0]) is None:
            stored = {key: value for key, value in stored.items() if key not in OF_ONE_LAYOUT}
        keys = (
            self._defaults | stored | self._given | records | _present({"covariates": covariates})
        )
        # Reading a day past the origin tells quiet bins from records that stop.
        before = None if origin is None else origin + DAY
        frame = (self.checkpoint.zones, profile.zones, profile.interval, profile.timezone)
        return load_recent(keys, *frame, before, announce=False)

    def _require_same_frame(self, data: Mapping[str, Any]) -> None:
        profile, forecaster = self.checkpoint.profile, self.checkpoint.forecaster
        fixed = {"interval": profile.interval, "timezone": profile.timezone}
        fixed |= {"history": forecaster.history, "horizon": forecaster.horizon}
        for key in fixed.keys() & data.keys():
            value = interval_seconds(data[key], "data.interval") if key == "interval" else data[key]
            if value != fixed[key]:
                trained = self.checkpoint.data.get(key) or fixed[key]
                cause = f"data.{key}={data[key]} differs from the checkpoint's {trained}"
                raise InputError(cause, mend="Leave the key out, or train again.")


def _present(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _dropped(dataset: Dataset) -> list[str]:
    """A sentence on the rows that could not be used; those after the origin are not meant to be."""
    dropped: Any = (dataset.summary or {}).get("dropped", {})
    lost = [f"{rows:,} {why}" for why, rows in dropped.items() if rows and why != "outside_period"]
    return [f"Rows left out: {', '.join(lost)}."] if lost else []
