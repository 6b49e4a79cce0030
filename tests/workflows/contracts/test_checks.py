"""The shipped checks pass a sound class, and each fails for the fault that it is about."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from own_classes import Cover, Linear, RecentMean, ToBusiest
from towns import line_problem

from fleetcast import ContractError, InputError, check_forecaster, check_policy
from fleetcast.models import Prediction
from fleetcast.optim import MivrLayer, Plan


def test_sound_classes_pass(hourly):
    assert "keeps the contract" in str(check_forecaster(RecentMean(), hourly))
    assert len(check_forecaster(Linear()).checks) == 5
    assert all(len(check_policy(policy).checks) == 6 for policy in (Cover(), ToBusiest()))


def forecasting(rule):
    class Faulty(RecentMean):
        def uncalibrated(self, series, origins, covariates):
            mean = super().uncalibrated(series, origins, covariates).mean
            return Prediction(mean + rule(self, series, origins, covariates).reshape(-1, 1, 1))

    return Faulty()


def last(values, bins):
    return values.take(bins, axis=0, mode="clip").reshape(len(bins), -1).sum(1)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda _, series, at, other: last(series.counts, at), "changes with later records"),
        (lambda _, series, at, other: last(other.past, at + 1), "changes with later records"),
        (lambda _, series, at, other: 0 * at + len(series), "differs once they end"),
        (lambda _, series, at, other: last(series.counts, at - 24), "override the property"),
        (lambda _, series, at, other: 0 * at - 99.0, "a value is negative"),
        (lambda _, series, at, other: np.random.default_rng().random(len(at)), "two calls differ"),
    ],
)
def test_a_faulty_forecaster_fails(rule, message):
    with pytest.raises(ContractError, match=message):
        check_forecaster(forecasting(rule))


def test_a_forecaster_that_cannot_be_stored_fails():
    class Unstored(RecentMean):
        def learn(self, task, trainer):
            self.shrink = {1.0}

        def uncalibrated(self, series, origins, covariates):
            return Prediction(np.ones((len(origins), self.horizon, len(series.zones))))

    with pytest.raises(ContractError, match=r"Unstored\.shrink cannot be stored"):
        check_forecaster(Unstored())


def planning(rule):
    class Faulty(ToBusiest):
        def plan(self, problem, mps=None):
            return Plan.of(rule(problem, super().plan(problem).moves))

    return Faulty()


class BakesIn(Cover):
    def formulate(self, problem):
        return super().formulate(replace(problem, unserved_penalty=problem.demand[0]))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (planning(lambda problem, moves: 3 * moves), "more vehicles than are vacant"),
        (planning(lambda problem, moves: moves / 3), "broken number"),
        (planning(lambda problem, moves: moves[0]), "of the shape"),
        (
            planning(lambda problem, moves: moves * (1 / float(problem.demand.sum()) > 0)),
            "ZeroDivision",
        ),
        (
            planning(lambda problem, moves: np.roll(np.diag(problem.vacant // 2), 1, 1)),
            "no road leads",
        ),
        (planning(lambda problem, moves: problem.demand.fill(0) or moves), "it changes demand"),
        (
            planning(
                lambda problem, moves: np.floor(moves * np.random.default_rng().random(moves.shape))
            ),
            "seed",
        ),
        (BakesIn(), "make those parameters"),
    ],
)
def test_a_faulty_policy_fails(policy, message):
    with pytest.raises(ContractError, match=message):
        check_policy(policy)


def test_an_own_policy_is_a_layer_with_exact_gradients():
    layer = MivrLayer(line_problem([0, 0], [[0, 0]]), model=Cover(margin=1.5))
    demand = torch.tensor([[[1.0, 2.0]]], requires_grad=True)
    moves = layer(demand, torch.tensor([[20.0, 0]]), torch.zeros(1, 2))
    moves.sum().backward()
    assert moves[0, 0, 1] == 3 and demand.grad.ravel().tolist() == [0, 1.5]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (ToBusiest(), "formulates no program"),
        (BakesIn(), "reads the demand or the fleet"),
        ("robust", "not affine"),
        ("fluid", "not those of its program"),
        ("queue", "whole-number"),
    ],
)
def test_a_policy_that_has_no_gradient_is_refused_as_a_layer(policy, message):
    problem = line_problem([3, 0], [[1, 1]], demand_std=np.ones((1, 2)))
    with pytest.raises(InputError, match=message):
        MivrLayer(problem, model=policy)
