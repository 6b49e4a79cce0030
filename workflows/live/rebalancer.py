"""Which idle vehicles go where: one decision, or many with the solver kept warm."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import polars as pl

from fleetcast.datamodules.readers.fleet import read_fleet
from fleetcast.datamodules.readers.forecasts import forecast_from, on_zones
from fleetcast.datamodules.readers.frames import TableLike, TablesLike
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.city import UNPLACED
from fleetcast.domain.clock import Instant, instant_of, local
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.results import Summarised
from fleetcast.models.checkpoints.checkpoint import Stored, checkpoint_of
from fleetcast.models.scenarios.for_policies import outlook_of
from fleetcast.optim.rebalancing.decision import decide, pose
from fleetcast.optim.rebalancing.dispatch import Dispatcher
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.optim.rebalancing.reach import too_far_apart
from fleetcast.workflows.data import load_recent
from fleetcast.workflows.data_settings import for_files
from fleetcast.workflows.live.moves import vehicle_moves, zone_moves
from fleetcast.workflows.policies import DEFAULT_POLICY, PolicyLike, choice_of

FORMAT_VERSION = 1
USAGE = "Give problem=F, or checkpoint=F forecast=F fleet=F."


@dataclass(frozen=True, repr=False)
class Decision(Summarised):
    """`moves` holds the rows of `moves.csv`, and `notes` says what was assumed or not met."""

    objective: float
    moves: pl.DataFrame
    notes: tuple[str, ...]
    policy: str = "The policy"

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        pairs = self.moves.group_by("origin", "destination", maintain_order=True)
        content = {"objective": self.objective, "moves": pairs.agg(pl.sum("vehicles")).to_dicts()}
        about = {"policy": self.policy, "notes": list(self.notes)}
        return {"format_version": FORMAT_VERSION} | content | about

    def sentences(self) -> list[str]:
        value = "" if math.isnan(self.objective) else f"; the objective is {self.objective:,.2f}"
        return [
            *self.notes,
            f"{self.policy} moves {self.moves['vehicles'].sum():,} vehicles{value}.",
        ]


class Rebalancer:
    """Decides which idle vehicles go where. Keep one alive, and later decisions start warm.

    `optim` is a policy or its name, and `settings` are its `optim.*` keys. `data` holds `data.*`
    keys on how to read tables, such as `date_order`. Threads may share one, and take turns.
    """

    def __init__(
        self,
        checkpoint: Stored,
        optim: PolicyLike = DEFAULT_POLICY,
        *,
        data: Mapping[str, Any] | None = None,
        **settings: Any,
    ):
        choice, stored = choice_of(optim, **settings), checkpoint_of(checkpoint)
        if stored.city is None:
            raise InputError(
                "the checkpoint's zones have no positions, so there are no distances to decide on",
                mend="Train with data.zones.",
            )
        self._checkpoint, self._city, self._name = stored, stored.city, choice.name
        self._data = dict(data or {})
        self._data["known_ahead"] = self._data.get("known_ahead") or stored.data.get("known_ahead")
        self._reading = for_files(self._data)
        self._policy = choice.for_zones(self._city.zones.ids, self._city)
        self._dispatcher = Dispatcher(self._city.streets, self._policy.places_vehicles)

    @property
    def policy(self) -> Policy:
        """A change to its settings holds from the next decision on."""
        return self._policy

    def rebalance(
        self,
        forecast: Forecast | TableLike,
        fleet: TableLike,
        *,
        at: Instant | None = None,
        demand: TablesLike | None = None,
        mps: str | Path | None = None,
    ) -> Decision:
        """One decision at the time `at`: by default, that of the latest forecast.

        `demand` holds the counts of past days, for the policies that work from them.
        `mps` names a file for the program.
        """
        city, profile, reader = self._city, self._checkpoint.profile, self._reading.reader()
        forecast, source = forecast_from(forecast, profile.interval, profile.timezone, reader)
        forecast = on_zones(forecast, profile.zones, profile.interval, source)
        now = self._time(forecast, at, reader)
        state = read_fleet(fleet, city.zones, now, city.timezone, reader)
        past = self._history(demand, now)
        series, covariates = (past.demand, past.covariates) if past else (None, None)
        if self._policy.needs == "scenarios" and past is None:
            reader.note("Without past counts (data.demand), zones vary independently in scenarios.")

        outlook = outlook_of(profile, city.travel.interval, forecast, series, covariates, now)
        with vars(self).setdefault("_turn", Lock()):  # the policy and the dispatcher keep state
            problem = pose(self._policy, city, state, outlook, now)
            plan = decide(self._policy, problem, Path(mps) if mps else None)
            if state.vehicles is None:
                moves = zone_moves(plan.moves, problem.zones)
            else:
                self._dispatcher.placement = self._policy.places_vehicles
                moves = vehicle_moves(
                    plan.moves,
                    problem,
                    state.vehicles,
                    self._dispatcher,
                    now,
                    self._policy.reparking,
                )
        far = too_far_apart({self._name: self._policy}, [problem.travel_time], problem.interval)
        far += [note for note in city.notes if note.startswith(UNPLACED)]
        return Decision(plan.objective, moves, (*reader.notes, *plan.notes, *far), self._name)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_turn"}

    def _time(self, forecast: Forecast, at: Instant | None, reader: Reader) -> int:
        timezone = self._city.timezone
        now = int(forecast.issued_at[-1]) if at is None else instant_of(at, timezone)
        clock = f"{local(now, timezone):%Y-%m-%d %H:%M}"
        if not forecast.covers(now):
            raise InputError(
                f"the forecast is stale or too early for {clock}: it was issued {forecast.span}",
                mend="Forecast again, or set at= to a time that it covers.",
            )
        if at is None and time.time() > now + forecast.horizon * forecast.interval:
            reader.note(f"Warning: the forecast is stale. Moves are for {clock}, not for now.")
        return now

    def _history(self, demand: TablesLike | None, now: int) -> Dataset | None:
        if self._policy.needs not in ("scenarios", "days"):
            return None
        settings = self._reading if demand is None else for_files(self._data, {"demand": demand})
        given = settings.files.demand is not None or settings.files.trips is not None
        return load_recent(settings, self._checkpoint, now) if given else None


def rebalance(
    checkpoint: Stored | None = None,
    forecast: Forecast | TableLike | None = None,
    fleet: TableLike | None = None,
    *,
    problem: MivrProblem | str | Path | None = None,
    optim: PolicyLike = DEFAULT_POLICY,
    at: Instant | None = None,
    mps: str | Path | None = None,
    data: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Decision:
    """One decision: from a model or its file, a forecast and the fleet; or from a `problem`.

    The other arguments are those of `Rebalancer`. Past counts go in `data={"demand": ...}`.
    """
    live = {"checkpoint": checkpoint, "forecast": forecast, "fleet": fleet}
    if problem is None:
        if checkpoint is None or forecast is None or fleet is None:
            missing = [key for key, value in live.items() if value is None]
            raise InputError(f"there is no {listing(missing)} to decide on", mend=USAGE)
        rebalancer = Rebalancer(checkpoint, optim, data=data, **settings)
        return rebalancer.rebalance(forecast, fleet, at=at, mps=mps)
    if extra := [key for key, value in (live | {"at": at}).items() if value is not None]:
        raise InputError(f"problem= does not go with {listing(extra)}", mend=USAGE)
    if not isinstance(problem, MivrProblem):
        problem = MivrProblem.from_json(Path(problem).expanduser())
    choice = choice_of(optim, **settings)
    plan = decide(choice.for_zones(problem.zones, None), problem, Path(mps) if mps else None)
    far = too_far_apart({choice.name: choice.policy}, [problem.travel_time], problem.interval)
    moves = zone_moves(plan.moves, problem.zones)
    return Decision(plan.objective, moves, (*plan.notes, *far), choice.name)
