"""How many riders a choice of runs can have carried by when: the bound that makes the search fast.

A rider who boards a run saves the time from its `finish` to the finish of never being carried. So
the total saving is the area under the curve of riders finished by each time. Whatever the
capacity, a rider is finished only if a run that they can catch is, which is concave in the runs.
Tangents of that function, per period and group of pairs, are the lot-sizing (l, S) inequalities
summed. They keep a fraction of a vehicle from carrying whole queues.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fleetcast.optim.lp.program import Expression, Program, incidence
from fleetcast.optim.timetable.boardings import MINUTE, Boardings, Choices
from fleetcast.optim.timetable.problem import TimetableProblem

TOLERANCE = 1e-6
FAR = 0.01  # of a group's riders


class Progress:
    """`finished[group, period]` is that curve's mean height. A group shares its patterns."""

    def __init__(self, problem: TimetableProblem, choices: Sequence[Choices]):
        riders, self.choices = problem.riders, choices
        earliest = min(0.0, *(choice.finish.min() for choice in choices))
        self.edges = np.r_[earliest, problem.slots, riders.end + problem.weights.unserved]
        self.widths = np.diff(self.edges)
        groups = [choice.group for choice in choices]
        self.shape = (max(choice.group for choice in choices) + 1, len(self.widths))
        mean = riders.counts.mean(0)
        self._arrivals = [mean[choice.pairs].sum(0) @ choice.shares for choice in choices]
        self._totals = np.bincount(groups, [arrivals.sum() for arrivals in self._arrivals])
        self._runs = len(problem.runs)
        self._cells = np.zeros(0, dtype=int)  # [tangent] flat positions in `finished`
        self._heights = np.zeros(0)
        self._slopes = sparse.csr_array((0, self._runs))

    def add_to(self, program: Program, runs: Expression, boardings: Boardings | None) -> None:
        """Add `finished`, its reward and its tangents, and hold it to the boardings if given."""
        finished = program.variable(
            "finished", self.shape, cost=-self.widths / MINUTE, upper=self._totals[:, None]
        )
        limit = runs @ self._slopes.T + self._heights
        program.require("tangents", finished.reshape(-1)[self._cells] <= limit)
        if boardings is None:
            return
        period = np.searchsorted(self.edges[1:-1], boardings.finish)
        cell = np.ravel_multi_index((boardings.group, period), self.shape)
        into_cells = incidence(cell, finished.constant.size)
        late = (boardings.finish - self.edges[period]).clip(0) / self.widths[period]
        added, missed = ((boardings.riders * share) @ into_cells for share in (1, late))
        by_end = program.variable("finished_by_end", self.shape)
        before = by_end @ np.eye(self.shape[1], k=1)
        program.require("finishing", by_end == before + added.reshape(*self.shape))
        program.require("mean_height", finished <= by_end - missed.reshape(*self.shape))

    def tighten(self, runs: np.ndarray, claimed: np.ndarray | None = None) -> float:
        """Add tangents at these run levels, where `claimed` heights are too high or not given.

        Returns the rider-seconds of saving that were claimed beyond them.
        """
        for threshold in (1 - TOLERANCE, 1 + TOLERANCE):  # a kink has a tangent on each side
            heights, slopes = self._tangents(runs, threshold)
            excess = np.ones(self.shape) if claimed is None else claimed - heights - slopes @ runs
            cells = np.flatnonzero(excess > TOLERANCE)
            self._keep(cells, heights.ravel()[cells], slopes.reshape(-1, self._runs)[cells])
        return float((excess.clip(0) @ self.widths).sum())

    def prune(self, runs: np.ndarray, claimed: np.ndarray) -> None:
        """Forget the tangents that are far from binding at this solution."""
        slack = self._heights + self._slopes @ runs - claimed.ravel()[self._cells]
        near = np.flatnonzero(slack <= FAR * self._totals[self._cells // self.shape[1]])
        self._cells, self._heights = self._cells[near], self._heights[near]
        self._slopes = self._slopes[near]

    def _keep(self, cells: np.ndarray, heights: np.ndarray, slopes: np.ndarray) -> None:
        cells, heights = np.r_[self._cells, cells], np.r_[self._heights, heights]
        stacked = sparse.vstack([self._slopes, sparse.csr_array(slopes)], format="csr")
        marks = np.c_[cells, heights, stacked @ np.sqrt(np.arange(2.0, self._runs + 2))]
        distinct = np.unique(marks.round(9), axis=0, return_index=True)[1]
        self._cells, self._heights = cells[distinct], heights[distinct]
        self._slopes = stacked[distinct]

    def _tangents(self, runs: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
        heights, slopes = np.zeros(self.shape), np.zeros((*self.shape, self._runs))
        for choice, arrivals in zip(self.choices, self._arrivals, strict=True):
            levels = np.sort(choice.finish)
            reached = np.r_[levels, self.edges[-1]].clip(
                self.edges[:-1, None], self.edges[1:, None]
            )
            weight = np.diff(reached) / self.widths[:, None]  # [period, level]
            done = choice.finish <= levels[:, None]  # [level, call]
            catchable = np.cumsum((done * runs[choice.runs])[:, ::-1], axis=1)[:, ::-1]
            carried = catchable >= threshold  # of the riders who arrive just before each call
            heights[choice.group] += weight @ (carried @ arrivals)
            per_run = done * np.cumsum(~carried * arrivals, axis=1)
            slopes[choice.group][:, choice.runs] += weight @ per_run
        return heights, slopes
