"""Two threads stand for torchrun's processes. `tests/cluster` has the real ones."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from queue import Queue
from types import SimpleNamespace

import pytest

from fleetcast.domain.errors import InputError
from fleetcast.models.training.team import Team


def group_of(rank, inboxes):
    def broadcast(tensors, options):
        if options.rootRank == rank:
            inboxes[1 - rank].put(tensors[0].clone())
        else:
            tensors[0].copy_(inboxes[rank].get(timeout=5))
        return SimpleNamespace(wait=lambda: None)

    return SimpleNamespace(rank=lambda: rank, size=lambda: 2, broadcast=broadcast)


@pytest.fixture
def meet(monkeypatch):
    """Gives the leader, and the future end of the other."""
    monkeypatch.setenv("LOCAL_WORLD_SIZE", "1")
    inboxes = Queue(), Queue()

    def met(command="same"):
        other = pool.submit(lambda: Team(group_of(1, inboxes), command, "1").serve())
        return Team(group_of(0, inboxes), "same", "1"), other

    with ThreadPoolExecutor() as pool:
        yield met


@pytest.mark.parametrize("succeeded", [True, False])
def test_the_other_does_every_job_and_ends_as_the_leader_does(meet, tmp_path, succeeded):
    leader, other = meet()
    for name in "abc":
        leader.run((tmp_path / name).touch, lambda: None)
    leader.dismiss(succeeded)
    assert other.exception() is None if succeeded else "has stopped" in str(other.exception())
    assert len([*tmp_path.iterdir()]) == 3


def test_another_command_is_refused(meet):
    with pytest.raises(InputError, match="differ in their command: 'other' and 'same'"):
        meet("other")


def test_a_class_that_one_lacks_stops_both_before_they_train(meet):
    class Absent:
        def __reduce__(self):
            return import_module, ("only_on_the_first_node",)

    leader, other = meet()
    with pytest.raises(InputError, match=r"process 1 lacks.*only_on_the_first_node"):
        leader.run(partial(print, Absent()), pytest.fail)
    assert isinstance(other.exception(), InputError)
    with pytest.raises(InputError, match="earlier error"):  # a sweep's next job must not wait
        leader.run(print, pytest.fail)
