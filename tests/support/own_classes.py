"""Forecasters and policies as a user would write them, with public names only."""

from dataclasses import dataclass, field

import numpy as np
from torch import nn

from fleetcast import Forecaster, NeuralForecaster, Policy
from fleetcast.domain import NonNegative, PositiveCount
from fleetcast.models import Prediction
from fleetcast.optim import Arcs, Plan, Program, within_step


@dataclass(kw_only=True, eq=False, repr=False)
class RecentMean(Forecaster):
    bins: PositiveCount = 2
    shrink: float = field(init=False)

    def learn(self, task, trainer):
        self.shrink = 0.5 + 0.5 / float(1 + task.zone_means.mean())

    def uncalibrated(self, series, origins, covariates):
        recent = series.counts[origins[:, None] - np.arange(1, self.bins + 1)].mean(1)
        return Prediction(self.shrink * np.repeat(recent[:, None], self.horizon, axis=1))


class LinearBody(nn.Module):
    def __init__(self, sizes, dropout):
        super().__init__()
        self.layers = nn.Sequential(nn.Dropout(dropout), nn.Linear(sizes.context, sizes.outputs))

    def forward(self, past, context, clock):
        return self.layers(context)


@dataclass(kw_only=True, eq=False, repr=False)
class Linear(NeuralForecaster):
    dropout: float = 0.1

    def body(self, sizes):
        return LinearBody(sizes, self.dropout)


@dataclass(kw_only=True, eq=False)
class Cover(Policy):
    """Cover the next step's demand, with a margin, at the least driving."""

    margin: NonNegative = 1.5

    def move_arcs(self, problem):
        return Arcs.where(within_step(problem))

    def formulate(self, problem):
        program, roads = Program(), self.move_arcs(problem)
        demand = program.parameter("demand", problem.demand.shape)
        vacant = program.parameter("vacant", (roads.zones,))
        moves = program.variable("moves", (1, len(roads)), cost=roads.of(problem.distance))[0]
        short = program.variable("short", (roads.zones,), cost=problem.unserved_penalty)
        there = vacant + moves @ roads.entering - moves @ roads.leaving
        program.require("move_only_vacant", moves @ roads.leaving <= vacant)
        program.require("cover", there + short >= self.margin * demand[0])
        return program


@dataclass(kw_only=True, eq=False)
class ToBusiest(Policy):
    """No program: each zone sends a share of its vacant vehicles to the busiest."""

    share: float = 0.5

    def plan(self, problem, mps=None):
        busiest, moves = problem.demand[0].argmax(), np.zeros_like(problem.distance)
        moves[:, busiest] = np.floor(self.share * problem.vacant) * problem.reachable[:, busiest]
        moves[busiest] = 0
        return Plan.of(moves)
