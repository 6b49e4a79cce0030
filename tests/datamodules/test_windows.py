from types import SimpleNamespace

import numpy as np

from fleetcast.datamodules.module import WindowModule
from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.demand import DemandSeries


def test_no_window_spans_a_gap_and_targets_stay_in_their_part():
    observed = np.arange(20) != 9
    series = DemandSeries(("a",), 0, 300, "UTC", np.zeros((20, 1), np.float32), observed)
    assert origins_in(series, 0, 16, 3, 2).tolist() == [3, 4, 5, 6, 7, 13, 14]
    assert origins_in(series, 16, 20, 3, 2).tolist() == [16, 17, 18]


def module(rank=0, processes=1):
    data = WindowModule((np.arange(1024), list), (np.arange(21), list), 8, 512, seed=0)
    data.trainer = SimpleNamespace(global_rank=rank, world_size=processes, current_epoch=0)
    return data


def test_short_epochs_see_every_window_before_any_repeats():
    seen = np.concatenate([module().epoch(number).ravel() for number in (0, 1)])
    assert sorted(seen) == list(range(1024))
    assert not np.array_equal(module().epoch(2), module().epoch(0))


def test_processes_share_the_windows_without_repeats():
    shares = [module(rank, 2) for rank in (0, 1)]
    validated = [int(x) for data in shares for batch in data.val_dataloader() for x in batch]
    assert sorted(validated) == list(range(21))
    first = [int(x) for data in shares for x in next(iter(data.train_dataloader()))]
    assert sorted(first) == sorted(module().epoch(0)[0])
