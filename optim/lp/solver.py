"""HiGHS behind a `Program`: built once, then solved for new parameters from the last basis."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from fleetcast.domain.errors import SolverError
from fleetcast.domain.storage import atomic
from fleetcast.optim.lp.program import Program, StandardForm

Status = highspy.HighsModelStatus
INTERIOR_POINT_ROWS = 6000  # from this size on, a cold start is quicker by interior point

# For programs that are solved many times: these make a start from an old basis cheaper.
WARM_OPTIONS: dict[str, Any] = {
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "simplex_scale_strategy": 0,
}


class InfeasibleError(SolverError):
    """No solution meets all constraints."""


class TimeLimitError(SolverError):
    """The time limit came before a usable solution."""

    def __init__(self, seconds: float):
        super().__init__(seconds)

    def __str__(self) -> str:
        return f"the solver reached its time limit of {self.args[0]:g} s"


@dataclass(frozen=True)
class Solution:
    """`solution["moves"]` is that block of variables, in its shape."""

    form: StandardForm
    objective: float
    values: np.ndarray  # [variable]
    duals: np.ndarray  # [row] change in the objective per unit of the row's bound
    gap: float = 0.0  # relative distance to the best bound of an integer program
    bound: float = float("nan")  # no solution of an integer program is below it
    timed_out: bool = False  # an integer program's best solution so far

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[self.form.variables.positions[name]]


class Solver:
    """Solves one program again and again. Any outcome but a usable solution raises."""

    def __init__(
        self,
        program: Program | StandardForm,
        time_limit: float = np.inf,
        gap: float = 1e-4,
        **options: Any,
    ):
        self.form = form = program.standard_form() if isinstance(program, Program) else program
        self.time_limit = time_limit
        self._integer = bool(form.integer.any())
        self._rows = np.arange(form.constraints.size, dtype=np.int32)
        self._priced = np.flatnonzero(np.diff(form.cost_slope.indptr)).astype(np.int32)
        self._warm = False
        self._options = {"output_flag": False, "mip_rel_gap": gap, **options}

    @cached_property
    def highs(self) -> Any:  # its type stubs lack some of its methods
        # The thread count is process-wide in HiGHS, and asking for another one fails: leave it.
        highs = highspy.Highs()
        for name, value in self._options.items():
            self._check(highs.setOptionValue(name, value), f"the option {name}")
        self._check(highs.passModel(self._model()), "the program")
        return highs

    def solve(
        self,
        parameters: Mapping[str, ArrayLike] | np.ndarray | None = None,
        start: Mapping[str, ArrayLike] | None = None,
    ) -> Solution:
        """Solve for these parameters. `start` gives an integer program a first solution."""
        self.load({} if parameters is None else parameters)
        if start:
            positions = [self.form.variables.positions[name].ravel() for name in start]
            columns = np.concatenate(positions).astype(np.int32)
            values = np.concatenate([np.ravel(value) for value in start.values()]).astype(float)
            self.highs.setSolution(len(columns), columns, values)
        status = self._run()
        if self._warm and status not in (Status.kOptimal, Status.kTimeLimit):
            self.forget()  # an ill-conditioned basis can stall where a fresh start does not
            status = self._run()

        info = self.highs.getInfo()
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        timed_out = status == Status.kTimeLimit
        if status != Status.kOptimal and not (self._integer and timed_out and feasible):
            raise self._failure(status)
        self._warm = not self._integer
        found = self.highs.getSolution()
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        objective = info.objective_function_value
        if not self._integer:
            return Solution(self.form, objective, values, duals)
        values = np.where(self.form.integer, values.round(), values)
        bound = info.mip_dual_bound
        return Solution(self.form, objective, values, duals, info.mip_gap, bound, timed_out)

    def load(self, parameters: Mapping[str, ArrayLike] | np.ndarray) -> None:
        """Set the parameters, by name or as one flat vector."""
        form, flat = self.form, self._flat(parameters)
        bound = form.bound + form.bound_slope @ flat
        lower = np.where(form.equal, bound, -np.inf)
        self._check(self.highs.changeRowsBounds(len(bound), self._rows, lower, bound), "the input")
        if len(self._priced):
            cost = (form.cost + form.cost_slope @ flat)[self._priced]
            self._check(self.highs.changeColsCost(len(cost), self._priced, cost), "the costs")
        self.highs.changeObjectiveOffset(form.offset + float(form.offset_slope @ flat))

    def forget(self) -> None:
        """Drop the basis, so that the next solve does not depend on earlier ones."""
        self.highs.clearSolver()
        self._warm = False

    @property
    def basis(self) -> highspy.HighsBasis:
        """Which variables and rows the last solution rests on. Setting it starts from there."""
        return self.highs.getBasis()

    @basis.setter
    def basis(self, basis: highspy.HighsBasis) -> None:
        self._check(self.highs.setBasis(basis), "the basis")
        self._warm = True

    @contextmanager
    def fixing(self, variables: np.ndarray, values: np.ndarray) -> Iterator[None]:
        """Hold some variables at these values inside the block. The basis still fits."""
        at = variables.astype(np.int32)
        self._check(self.highs.changeColsBounds(len(at), at, values, values), "the fixed values")
        try:
            yield
        finally:
            self.highs.changeColsBounds(len(at), at, self.form.lower[at], self.form.upper[at])

    def bound_gradient(self, gradient: np.ndarray) -> np.ndarray:
        """Carry a gradient in the variables back to the rows' bounds, while the basis holds.

        The basic variables are the basis matrix's inverse times the bounds, so this is one solve
        with its transpose.
        """
        status, basic = self.highs.getBasicVariables()  # a row's slack has a negative number
        self._check(status, "the basis")
        of_basic = np.where(basic >= 0, gradient[basic.clip(0)], 0.0)
        size = np.abs(of_basic).max()  # HiGHS drops tiny entries
        if size == 0:
            return of_basic
        status, of_bounds = self.highs.getBasisTransposeSolve(of_basic / size)
        self._check(status, "the gradient")
        return size * of_bounds

    def write_mps(self, path: Path) -> None:
        """Write the program as last loaded, with names such as `moves_0_17`."""
        for blocks, rename in (
            (self.form.variables, self.highs.passColName),
            (self.form.constraints, self.highs.passRowName),
        ):
            for name, positions in blocks.positions.items():
                for index, position in np.ndenumerate(positions):
                    rename(int(position), "_".join([name, *map(str, index)]))
        with atomic(path) as scratch:
            self._check(self.highs.writeModel(str(scratch)), f"the file {path}")

    def _flat(self, given: Mapping[str, ArrayLike] | np.ndarray) -> np.ndarray:
        flat = self.form.parameters.flatten(given) if isinstance(given, Mapping) else given
        if not np.isfinite(flat).all():
            raise SolverError("the program's input holds a value that is not a finite number")
        return flat

    def _run(self) -> Status:
        if not self._integer:
            large = len(self._rows) >= INTERIOR_POINT_ROWS
            self.highs.setOptionValue("solver", "ipm" if large and not self._warm else "simplex")
        # For a linear program, the clock runs on from one solve to the next.
        spent = 0.0 if self._integer else self.highs.getRunTime()
        self.highs.setOptionValue("time_limit", float(spent + self.time_limit))
        self.highs.run()
        return self.highs.getModelStatus()

    def _failure(self, status: Status) -> SolverError:
        if status == Status.kTimeLimit:
            return TimeLimitError(self.time_limit)
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return InfeasibleError("no solution meets all constraints")
        return SolverError(f"the solver failed: {self.highs.modelStatusToString(status)}")

    def _model(self) -> highspy.HighsLp:
        form, model = self.form, highspy.HighsLp()
        model.num_row_, model.num_col_ = form.matrix.shape
        model.col_cost_, model.col_lower_, model.col_upper_ = form.cost, form.lower, form.upper
        model.row_lower_, model.row_upper_ = np.where(form.equal, form.bound, -np.inf), form.bound
        model.a_matrix_.start_ = form.matrix.indptr
        model.a_matrix_.index_ = form.matrix.indices
        model.a_matrix_.value_ = form.matrix.data
        if self._integer:
            kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
            model.integrality_ = [kinds[whole] for whole in form.integer.tolist()]
        return model

    @staticmethod
    def _check(status: highspy.HighsStatus, what: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"the solver did not accept {what}")
