import pytest

from fleetcast import InputError
from fleetcast.workflows.tuning.study import Search, setup_of


def taken_to(path, total):
    search = Search(path, 1, seed=0)
    search.requeue_interrupted()
    for trial in search.trials(total):
        search.study.tell(trial, trial.suggest_float("x", 0, 1))
    return [trial.value for trial in Search(path, 1, 0).study.trials if trial.values]


@pytest.mark.parametrize(
    ("lost", "after"),
    [(1, b""), (9, b""), (9, b"\n"), (9, b"\0" * 40), (0, b"\0" * 40), (0, b'{"op')],
)
def test_a_torn_last_line_costs_no_trial(tmp_path, lost, after):
    before, whole = taken_to(path := tmp_path / "study.log", 2), path.read_bytes()
    path.write_bytes(whole[: len(whole) - lost] + after)
    assert setup_of(path) is None
    values = taken_to(path, 3)
    assert values[:2] == before and len(values) == 3


def test_a_torn_line_that_was_written_on_is_mended(tmp_path):
    before = taken_to(path := tmp_path / "study.log", 2)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:3], lines[3][:30], *lines[3:]]))
    assert taken_to(path, 3)[:2] == before


def test_a_worker_outlives_another_that_died_writing(tmp_path):
    search = Search(path := tmp_path / "study.log", 1, seed=0)
    for trial in search.trials(2):
        with path.open("ab") as file:
            file.write(b'{"op_code":4,"wor')
        search.study.tell(trial, 0.5)
    assert taken_to(path, 2) == [0.5, 0.5]


def test_other_damage_is_named_and_left_as_it_is(tmp_path):
    taken_to(path := tmp_path / "study.log", 1)
    lines = path.read_bytes().splitlines(keepends=True)
    for line, content in {2: lines[0] + lines[1][:30] + b"\n" + lines[2], 1: b"my notes"}.items():
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"line {line}: this is not a record"):
            taken_to(path, 2)
        assert path.read_bytes() == content and list(tmp_path.iterdir()) == [path]
