import json

import numpy as np
import pytest

from fleetcast import InputError
from fleetcast.optim import MivrProblem

GOOD = {
    "zones": [4, "b"],
    "distance": [[0, 1], [None, 0]],
    "travel_time": [[0, 100], [None, 0]],
    "stay_occupied": [[0.5, 0], [0, 0]],
    "become_vacant": [[0, 0.5], [0, 1]],
    "vacant": [3, 0],
    "occupied": [1, 0],
    "demand": [[0, 2]],
}


def test_defaults_and_unreachable_pairs(tmp_path):
    (path := tmp_path / "p.json").write_text(json.dumps(GOOD), encoding="utf-8-sig")
    problem = MivrProblem.from_json(path)
    assert (problem.zones, problem.unserved_penalty) == (("4", "b"), 160)
    assert problem.reachable.tolist() == [[True, True], [False, True]]
    np.testing.assert_allclose(problem.trip_ends(), [[0, 1], [0, 1]], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vacant": None}, "vacant is missing"),
        ({"vacnt": [1, 2]}, "unknown key vacnt"),
        ({"zones": ["a", "a"]}, "different ids"),
        ({"demand": [[1, 2, 3]]}, "has 3 zones, but the problem has 2"),
        ({"demand": [1, 2]}, r"as \[step\]\[zone\]"),
        ({"demand": [[1, -2]]}, r"demand\[0\]\[1\] is negative"),
        ({"demand": [[1, None]]}, "not a finite number"),
        ({"demand_std": [[1, 1], [1, 1]]}, "has 2 steps"),
        ({"interval": "soon"}, "interval must be a number"),
        ({"become_vacant": [[0, 0.9], [0, 1]]}, "adds up to 1.4 for zone 4"),
        ({"scenario_weights": [1]}, "needs scenarios"),
    ],
)
def test_a_bad_problem_names_its_file_and_cause(tmp_path, change, message):
    (path := tmp_path / "p.json").write_text(json.dumps(GOOD | change))
    with pytest.raises(InputError, match=f"p.json.*{message}"):
        MivrProblem.from_json(path)


def test_a_missing_or_broken_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        MivrProblem.from_json(tmp_path / "p.json")
    (tmp_path / "p.json").write_text('{\n"zones": [')
    with pytest.raises(InputError, match="line 2"):
        MivrProblem.from_json(tmp_path / "p.json")
