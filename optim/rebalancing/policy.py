"""What all rebalancing policies share: settings, a warm solver, and the plan they return."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import RLock
from typing import Any, ClassVar

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount
from fleetcast.domain.catalogue import Catalogue
from fleetcast.domain.checks import Checked
from fleetcast.domain.errors import InputError
from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import WARM_OPTIONS, Solution, Solver, TimeLimitError
from fleetcast.optim.rebalancing.arcs import Arcs, ranks
from fleetcast.optim.rebalancing.problem import MivrProblem

ROUNDING_TOLERANCE = 1e-6  # or 2.9999999 vehicles would become 2


@dataclass(frozen=True)
class Plan:
    """The first step of a decision."""

    objective: float  # the relaxed optimum, constants included
    relaxed_moves: np.ndarray  # [from, to]
    moves: np.ndarray  # [from, to] whole vehicles
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, moves: np.ndarray) -> "Plan":
        """The plan of a rule that has no objective."""
        return cls(np.nan, moves, moves)


@dataclass(kw_only=True, eq=False)
class Policy(Checked):
    """A rebalancing model. `plan` keeps the program and its basis while the city stays the same.

    A subclass writes `formulate`, with a block named "moves" whose first row is carried out on
    `move_arcs`, and `parameters`, for all that changes from one decision to the next. One
    that needs no program overrides `plan`. Setting an attribute has the program built again, so
    running state belongs in names that start with an underscore.
    """

    horizon: PositiveCount | None = None
    pickup_weight: NonNegative | None = None
    unserved_penalty: NonNegative | None = None
    equity_weights: np.ndarray | None = None
    placement: bool | None = None
    time_limit: Positive = 60.0

    default_horizon: ClassVar[int] = 6
    default_placement: ClassVar[bool] = False
    needs: ClassVar[str] = "mean"  # of the demand: or "std", "scenarios", "days", "period"
    # The keys that release 0.4 added, with the values at which an earlier study goes on.
    before_0_4: ClassVar[Mapping[str, object]] = {}

    _built: tuple[list[Any], Solver, Arcs] | None = field(default=None, init=False, repr=False)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        learned = name in self.__dataclass_fields__ and not self.__dataclass_fields__[name].init
        if not (learned or name.startswith("_") or name == "time_limit"):
            self._built = None

    def __getstate__(self) -> object:
        """A copy starts cold: a solver can be neither shared nor pickled."""
        state: Any = super().__getstate__()
        own, slots = state if isinstance(state, tuple) else (state, {})
        own = {key: value for key, value in (own or {}).items() if key != "_lock"}
        return (own, slots | {"_built": None}) if slots else own | {"_built": None}

    @property
    def steps(self) -> int:
        """How many steps of demand to hand to this policy."""
        return self.horizon or self.default_horizon

    def steps_for(self, ride_s: float, interval: float, zones: int) -> int:
        """`steps`, in a city whose usual ride and step take that many seconds."""
        return self.steps

    @property
    def reparking(self) -> float:
        """What placement gives for better cover inside a zone; at 0 no vehicle moves for it."""
        return 0.0

    @property
    def places_vehicles(self) -> bool:
        """Whether moves take the handiest vehicle to the best spot, or any to anywhere."""
        return self.default_placement if self.placement is None else self.placement

    def plan(self, problem: MivrProblem, mps: Path | None = None) -> Plan:
        """Decide. Raises `SolverError` rather than return a plan that is not a solution.

        The program is written to `mps` first, so that another solver can have it if HiGHS fails.
        """
        problem = self.prepare(problem)
        with vars(self).setdefault("_lock", RLock()):  # HiGHS crashes under two threads
            solver, arcs = self._solver(problem)
            parameters = self.parameters(problem)
            if mps is not None:
                solver.load(parameters)
                solver.write_mps(mps)
            solution = solver.solve(parameters)
        if solution.timed_out:
            raise TimeLimitError(self.time_limit)
        relaxed = self.first_moves(problem, solution, arcs).clip(0)
        notes = self.notes(problem, solution)
        return Plan(solution.objective, relaxed, self.whole(relaxed, problem.vacant), notes)

    def prepare(self, problem: MivrProblem) -> MivrProblem:
        """The problem as this policy sees it: settings that are given replace the problem's own."""
        if self.equity_weights is not None and self.equity_weights.shape != (len(problem.zones),):
            raise InputError(f"equity_weights needs one for each of the {len(problem.zones)} zones")
        names = ("pickup_weight", "unserved_penalty", "equity_weights")
        changes = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        for name in ("demand", "demand_std", "scenarios", "dropoffs"):
            if self.horizon and (by_step := getattr(problem, name)) is not None:
                changes[name] = by_step[..., : self.horizon, :]
        return replace(problem, **changes)

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        raise NotImplementedError

    def formulate(self, problem: MivrProblem) -> Program:
        raise NotImplementedError

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        return {"demand": problem.demand, "vacant": problem.vacant, "occupied": problem.occupied}

    def structure(self, problem: MivrProblem) -> list[object]:
        """All that `formulate` reads of the problem: a change has the program built again."""
        return [
            *(problem.distance, problem.travel_time, problem.stay_occupied, problem.become_vacant),
            *(problem.interval, problem.max_pickup_time, problem.demand.shape),
            *(problem.pickup_weight, problem.unserved_penalty, problem.weights),
        ]

    def first_moves(self, problem: MivrProblem, solution: Solution, arcs: Arcs) -> np.ndarray:
        return arcs.to_matrix(solution["moves"][0])

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return np.floor(relaxed + ROUNDING_TOLERANCE).astype(int)

    def notes(self, problem: MivrProblem, solution: Solution) -> tuple[str, ...]:
        return ()

    def _new_solver(self, problem: MivrProblem) -> Solver:
        return Solver(self.formulate(problem), **WARM_OPTIONS)

    def _solver(self, problem: MivrProblem) -> tuple[Solver, Arcs]:
        structure: list[Any] = self.structure(problem)
        built = self._built
        if built is None or not all(map(np.array_equal, structure, built[0])):
            solver = self._new_solver(problem)
            built = ([np.copy(part) for part in structure], solver, self.move_arcs(problem))
            self._built = built
        built[1].time_limit = self.time_limit
        return built[1:]


POLICIES = Catalogue[Policy](Policy, "policy", ("fleetcast.optim.rebalancing.policies",))


def has_program(policy: Policy) -> bool:
    return type(policy).formulate is not Policy.formulate


def round_nearest(relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
    """Round each zone's departures to the nearest vehicle, within what is vacant.

    The arcs with the largest remainders get the vehicles that rounding down leaves over.
    """
    moves = np.floor(relaxed + ROUNDING_TOLERANCE)
    leaving = np.minimum(np.floor(relaxed.sum(1) + 0.5), np.floor(vacant + ROUNDING_TOLERANCE))
    origin, end = np.nonzero(relaxed > moves)
    end = end[np.lexsort((moves[origin, end] - relaxed[origin, end], origin))]
    moves[origin, end] += ranks(origin) < (leaving - moves.sum(1))[origin]
    return moves.astype(int)
