"""Decisions from a checkpoint, with the solver kept warm between them."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fleetcast.commands.settings.config import defaults_of, plain
from fleetcast.commands.settings.policies import policy_from, settings_of
from fleetcast.datamodules.readers.fleet import read_fleet
from fleetcast.datamodules.readers.forecasts import on_zones, read_forecast
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.clock import local
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint
from fleetcast.models.scenarios.for_policies import outlook_of
from fleetcast.optim.rebalancing.decision import pose
from fleetcast.optim.rebalancing.dispatch import Dispatcher
from fleetcast.workflows.data import load_recent, reader_of
from fleetcast.workflows.live.moves import vehicle_moves, zone_moves
from fleetcast.workflows.live.record_checks import Instant, instant_of

Source = str | Path | pl.DataFrame


@dataclass(frozen=True)
class Decision:
    """`moves` holds the rows of `moves.csv`, and `notes` says what was assumed or not met."""

    objective: float
    moves: pl.DataFrame
    notes: tuple[str, ...]


class Rebalancer:
    """Decides which idle vehicles go where. Keep one alive, and later decisions start warm.

    `optim` names a policy and `settings` are its `optim.*` keys. `data` holds `data.*` keys on
    how to read tables, such as `date_order`.
    """

    def __init__(
        self,
        checkpoint: Checkpoint | str | Path,
        optim: str = "supply_aware",
        *,
        data: dict[str, Any] | None = None,
        **settings: Any,
    ):
        stored = checkpoint if isinstance(checkpoint, Checkpoint) else load_checkpoint(checkpoint)
        if stored.city is None:
            raise InputError(
                "the checkpoint's zones have no positions, so there are no distances to decide on",
                mend="Train with data.zones.",
            )
        self._city, self._profile = stored.city, stored.profile
        self._data = plain(defaults_of("data", "files")) | (data or {})
        self._data["known_ahead"] = self._data["known_ahead"] or stored.data.get("known_ahead")
        self._policy = policy_from(settings_of(optim, **settings), self._city.zones.ids, self._city)
        self._dispatcher = Dispatcher(self._city.streets, self._policy.places_vehicles)

    def rebalance(
        self,
        forecast: Forecast | str | Path,
        fleet: Source,
        *,
        at: Instant | None = None,
        demand: Source | None = None,
        mps: str | Path | None = None,
    ) -> Decision:
        """One decision at the time `at`: by default, that of the latest forecast.

        `demand` holds the counts of past days, for the policies that work from them.
        `mps` names a file for the program.
        """
        city, reader = self._city, reader_of(self._data)
        forecast = self._checked(forecast, reader)
        now = self._time(forecast, at, reader)
        state = read_fleet(fleet, city.zones, now, city.timezone, reader)
        past = self._history(demand, now)
        series, covariates = (past.demand, past.covariates) if past else (None, None)
        if self._policy.needs == "scenarios" and past is None:
            reader.note("Without past counts (data.demand), zones vary independently in scenarios.")
        outlook = outlook_of(self._profile, city.travel.interval, forecast, series, covariates, now)
        problem = pose(self._policy, city, state, outlook, now)
        plan = self._policy.plan(problem, Path(mps) if mps else None)
        if state.vehicles is None:
            moves = zone_moves(plan.moves, problem.zones)
        else:
            moves = vehicle_moves(plan.moves, problem, state.vehicles, self._dispatcher, now)
        return Decision(plan.objective, moves, (*reader.notes, *plan.notes))

    def _checked(self, forecast: Forecast | str | Path, reader: Reader) -> Forecast:
        profile, source = self._profile, "the forecast"
        if not isinstance(forecast, Forecast):
            source = str(forecast)
            forecast = read_forecast(forecast, profile.interval, profile.timezone, reader)
        if not np.isfinite(forecast.mean).all():
            raise InputError("it holds a value that is not a finite number", source=source)
        return on_zones(forecast, profile.zones, profile.interval, source)

    def _time(self, forecast: Forecast, at: Instant | None, reader: Reader) -> int:
        reach, timezone = forecast.horizon * forecast.interval, self._city.timezone
        now = int(forecast.issued_at[-1]) if at is None else instant_of(at, timezone)
        clock = f"{local(now, timezone):%Y-%m-%d %H:%M}"
        if not ((forecast.issued_at <= now) & (now < forecast.issued_at + reach)).any():
            raise InputError(
                f"the forecast is stale or too early for {clock}: it was issued {forecast.span}",
                mend="Forecast again, or set at= to a time that it covers.",
            )
        if at is None and time.time() > now + reach:
            reader.note(f"Warning: the forecast is stale. Moves are for {clock}, not for now.")
        return now

    def _history(self, demand: Source | None, now: int) -> Dataset | None:
        keys = self._data if demand is None else self._data | {"demand": demand}
        given = keys["demand"] is not None or keys["trips"] is not None
        if not given or self._policy.needs not in ("scenarios", "days"):
            return None
        profile = self._profile
        frame = (self._city.zones, profile.zones, profile.interval, profile.timezone)
        return load_recent(keys, *frame, now, announce=False)
