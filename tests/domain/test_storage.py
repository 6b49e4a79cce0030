"""Files that another program has open, as Windows treats them."""

import errno
import pickle
from pathlib import Path

import pytest

from fleetcast import InputError
from fleetcast.domain import storage


@pytest.fixture
def held(tmp_path, monkeypatch):
    """Gives a file that can be neither replaced nor removed until so many pauses have passed."""

    def hold(pauses):
        (path := tmp_path / "plan.json").write_text("old")
        slept = []

        def guarded(change):
            def call(*paths, **options):
                if path in paths and len(slept) < pauses:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return change(*paths, **options)

            return call

        monkeypatch.setattr(storage.time, "sleep", slept.append)
        for name in ("replace", "unlink"):
            monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
        return path

    return hold


def test_a_reader_is_waited_for(held, tmp_path):
    storage.write_text(held(3), "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]
    storage.remove(held(3))
    assert not list(tmp_path.iterdir())


def test_a_reader_that_stays_costs_neither_version(held, tmp_path):
    with pytest.raises(InputError, match=r"plan\.json: cannot be replaced: another") as refusal:
        storage.write_text(path := held(100), "new")
    (kept,) = set(tmp_path.iterdir()) - {path}
    assert (path.read_text(), kept.read_text()) == ("old", "new")
    assert str(kept) in str(pickle.loads(pickle.dumps(refusal.value)))  # as from a worker
    with pytest.raises(PermissionError, match="cannot be removed"):
        storage.remove(path)
