import copy
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
import torch
from towns import line_problem, random_problem

from fleetcast import InputError, SolverError
from fleetcast.optim import MivrLayer
from fleetcast.optim.lp.solver import WARM_OPTIONS
from fleetcast.optim.rebalancing.policy import POLICIES

smoothed = pytest.mark.skipif(not find_spec("cvxpylayers"), reason="cvxpylayers is absent")
BACKENDS = ("highs", pytest.param("cvxpylayers", marks=smoothed))
# Seeds of problems in which the first moves are unique and react to the inputs.
UNIQUE = [("mivr", 1, 1), ("mivr", 3, 1), ("supply_aware", 1, 2), ("supply_aware", 2, 3)]


def inputs_of(problem, batch=1):
    arrays = (problem.demand, problem.vacant, problem.occupied)
    return [torch.tensor(np.stack([array] * batch), requires_grad=True) for array in arrays]


def uneven(seed, steps):
    problem = random_problem(seed, zones=4, steps=steps, pickup_weight=2.5)
    return replace(problem, vacant=np.array([55.3, 0.4, 1.7, 2.2]), occupied=problem.occupied + 0.3)


def moves_and_gradients(layer, inputs):
    moves = layer(*inputs)
    weights = torch.linspace(-1, 2, moves[0].numel()).reshape(moves[0].shape) ** 2
    gradients = torch.autograd.grad((moves * weights).sum(), inputs)
    return moves.detach(), torch.cat([gradient.flatten() for gradient in gradients])


@pytest.mark.parametrize(("model", "seed", "steps"), UNIQUE)
def test_exact_gradients_agree_with_finite_differences(model, seed, steps):
    problem = uneven(seed, steps)
    layer, inputs = MivrLayer(problem, model=model), inputs_of(problem)
    moves, gradient = moves_and_gradients(layer, inputs)
    np.testing.assert_allclose(
        moves[0], POLICIES.named(model).plan(problem).relaxed_moves, atol=1e-7
    )
    assert gradient[: 4 * steps].abs().max() > 0.01 and gradient[4 * steps :].abs().max() > 0.01
    assert torch.autograd.gradcheck(layer, inputs, eps=1e-4, atol=1e-5, nondet_tol=1e-9)


@smoothed
@pytest.mark.parametrize(("model", "seed", "steps"), UNIQUE)
def test_the_back_ends_agree_as_the_smoothing_shrinks(model, seed, steps):
    problem = uneven(seed, steps)
    exact = moves_and_gradients(MivrLayer(problem, model=model), inputs_of(problem))
    errors = []
    for smoothing in (1.0, 1e-4):
        layer = MivrLayer(problem, "cvxpylayers", model=model, smoothing=smoothing)
        smooth = moves_and_gradients(layer, inputs_of(problem))
        errors.append(
            [(ours - theirs).abs().max() for ours, theirs in zip(exact, smooth, strict=True)]
        )
    assert max(errors[1]) < 0.02 < min(errors[0])


@pytest.mark.parametrize("backend", BACKENDS)
def test_demand_two_moves_away_reaches_the_first_step(backend):
    problem = line_problem([9.5, 0, 0], [[1, 0, 0], [0, 0, 3.5]])
    demand, *fleet = inputs_of(problem)
    moves = MivrLayer(problem, backend)(demand, *fleet)
    moves[0, 0, 1].backward()
    assert moves[0, 0, 1].item() == pytest.approx(3.5, abs=1e-3)
    assert demand.grad[0, 1, 2].item() == pytest.approx(1, abs=1e-3)


@smoothed
def test_the_smoothed_gradient_agrees_with_finite_differences():
    problem = uneven(1, 2)
    layer = MivrLayer(problem, "cvxpylayers", model="supply_aware", smoothing=0.5)
    assert torch.autograd.gradcheck(layer, inputs_of(problem), eps=1e-2, atol=0.02, fast_mode=True)


def test_the_cost_gradient_comes_from_the_duals():
    problem = line_problem([9, 0, 0], [[1, 4, 0]])
    layer, (truth, *fleet) = MivrLayer(problem), inputs_of(problem, batch=2)
    forecast = torch.tensor([[[1, 2.5, 0]], [[1, 5.5, 0]]], requires_grad=True)
    regret = layer.regret(forecast, truth, *fleet)
    regret.sum().backward()
    assert regret.tolist() == pytest.approx([1.5 * 158, 1.5 * 2])
    assert forecast.grad[:, 0, 1].tolist() == pytest.approx([-158, 2])
    assert layer.regret(truth, truth, *fleet).abs().max() < 1e-9


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("model", ["mivr", "supply_aware"])
def test_degenerate_inputs_give_finite_gradients(backend, model):
    problem = line_problem([2, 0, 2], [[2, 2, 2], [0, 0, 0]])  # ties everywhere
    demand, vacant, occupied = inputs = inputs_of(problem, batch=3)
    demand.data[1] = vacant.data[2] = occupied.data[2] = 0
    moves, gradient = moves_and_gradients(MivrLayer(problem, backend, model=model), inputs)
    assert gradient.isfinite().all() and moves[1:].abs().max() < 1e-3


@pytest.mark.parametrize("backend", BACKENDS)
def test_bad_inputs_raise(backend):
    problem = random_problem(0)
    layer, (demand, vacant, occupied) = MivrLayer(problem, backend), inputs_of(problem)
    for wrong in (-demand, demand * torch.nan):
        with pytest.raises(SolverError, match="demand must be finite"):
            layer(wrong, vacant, occupied)
    with pytest.raises(ValueError, match="vacant has the shape"):
        layer(demand, vacant[0], occupied)


def test_a_failed_solve_raises(monkeypatch):
    problem = random_problem(0, zones=25, steps=6)
    layer = MivrLayer(problem)
    monkeypatch.setitem(WARM_OPTIONS, "simplex_iteration_limit", 1)
    with pytest.raises(SolverError, match="solver failed"):
        layer(*inputs_of(problem))


@smoothed
def test_a_failed_smoothed_solve_raises():
    small = random_problem(0)
    demand, vacant, occupied = inputs_of(small)
    with pytest.raises(SolverError, match="solver failed"):
        MivrLayer(small, "cvxpylayers")(demand * 1e30, vacant * 1e30, occupied)


def test_an_absent_back_end_is_refused_before_any_data_are_read(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpylayers", None)
    with pytest.raises(InputError, match=r"pip install '\.\[cvxpylayers\]'"):
        MivrLayer(random_problem(0), "cvxpylayers")
    done = cli("train", "loss=decision", "loss.decision.backend=cvxpylayers")
    assert (done.status, done.out) == (2, "") and "loss.decision.backend=highs" in done.err


def test_samples_do_not_mix_and_the_cache_is_bounded():
    problem = uneven(1, 1)
    demand, vacant, occupied = (each.detach() for each in inputs_of(problem, batch=5))
    demand = (demand * torch.linspace(0.3, 1.5, 5)[:, None, None]).requires_grad_()
    layer = MivrLayer(problem, cache_size=3, workers=2)
    moves = layer(demand, vacant, occupied, keys=range(5))
    layer(demand.flip(0), vacant, occupied, keys=range(5))  # later solves must not affect backward
    moves.square().sum().backward()
    assert list(layer._solver.bases) == [2, 3, 4]
    for sample in range(5):
        alone = demand[[sample]].detach().requires_grad_()
        MivrLayer(problem)(alone, vacant[:1], occupied[:1]).square().sum().backward()
        torch.testing.assert_close(demand.grad[sample], alone.grad[0])


@pytest.mark.parametrize("backend", BACKENDS)
def test_it_fits_inside_a_users_module(backend):
    problem = random_problem(0)
    model = torch.nn.ModuleDict({"layer": MivrLayer(problem, backend)})
    inputs = [each.float() for each in inputs_of(problem)]
    moves = model["layer"](*inputs)
    with torch.no_grad():
        torch.testing.assert_close(copy.deepcopy(model)["layer"](*inputs), moves)
    assert moves.dtype == torch.float32 and not model.state_dict()


@pytest.mark.parametrize("backend", BACKENDS)
def test_training_through_the_layer_beats_least_squares(backend):
    """Zone b needs 0 or 8 vehicles, equally often. Least squares forecasts 4.

    Sending m <= 8 vehicles 2 km wastes 2m km on a quiet day and loses 158(8 - m) on a busy one,
    so the mean regret is 632 - 78m: 320 at m = 4, and 8 at the best, m = 8.
    """
    problem = line_problem([20, 0], [[0, 0]])
    layer, (_, *fleet) = MivrLayer(problem, backend), inputs_of(problem, batch=2)
    truth = torch.tensor([[[0.0, 0]], [[0, 8]]])
    level = torch.nn.Parameter(truth[:, 0, 1].mean())
    optimiser, history = torch.optim.Adam([level], lr=0.4), []
    for _ in range(14):
        forecast = (level * torch.tensor([0.0, 1])).expand(2, 1, 2)
        regret = layer.regret(forecast, truth, *fleet).mean()
        optimiser.zero_grad()
        regret.backward()
        optimiser.step()
        history.append(regret.item())
    assert history[0] == pytest.approx(320, abs=0.1) and history[-1] < 15
