"""Checks leave alone what users' classes have always been free to do."""

import copy
import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
import pytest
from annotated_types import MaxLen
from towns import line_problem

from fleetcast import InputError, Policy
from fleetcast.domain import Share
from fleetcast.domain.checks import with_settings
from fleetcast.optim import Mivr


@dataclass(kw_only=True, eq=False)
class Loose(Policy):
    best: float = 0.0
    coefficients: np.ndarray = None
    table: Annotated[dict[int, float], MaxLen(9)] = field(default_factory=dict)
    share: Share = 0.5

    def __post_init__(self):
        self.kept = 1 - self.share


def test_only_ranges_are_enforced_and_containers_are_not_copied():
    made = Loose(best=math.inf, coefficients=[1, 2])
    made.table = filled = {}
    filled[1] = 2.0
    assert (made.best, made.coefficients, made.table) == (math.inf, [1, 2], {1: 2.0})
    with pytest.raises(InputError, match="share=2 cannot be used"):
        made.share = 2


def test_a_copy_derives_anew_but_never_converts_twice():
    class InMetres(Loose):
        def __post_init__(self):
            self.best *= 1000

    assert with_settings(Loose(), {"share": 0.25}).kept == 0.75
    assert with_settings(InMetres(best=2), {"best": 3}).best == 3000
    with pytest.raises(InputError, match="changes best"):
        with_settings(InMetres(best=2), {"horizon": 2})


def test_a_policy_with_slots_is_copied_whole():
    @dataclass(kw_only=True, eq=False, slots=True)
    class Slotted(Mivr):
        margin: float = 1.0

    problem, policy = line_problem([5, 0], [[1, 3]]), Slotted(margin=2, pickup_weight=3)
    objective = policy.plan(problem).objective
    other = copy.deepcopy(policy)
    assert (other.margin, other.pickup_weight, other.plan(problem).objective) == (2, 3, objective)
