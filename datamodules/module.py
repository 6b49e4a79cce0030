"""The LightningDataModule. Batches are cut when asked for, so no window is stored twice."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pytorch_lightning import LightningDataModule
from torch.utils.data import default_convert

from fleetcast.domain.errors import InputError

FEWEST_STEPS = 64  # in an epoch: a short history gets smaller batches
MOST_VALIDATION_WINDOWS = 1500  # neighbouring windows overlap, so more of them add little

Cut = Callable[[np.ndarray], Any]  # from origins to a batch of arrays


@dataclass
class _Batches:
    """One process's share of an epoch."""

    cut: Cut
    choose: Callable[[], list[np.ndarray]]

    def __len__(self) -> int:
        return len(self.choose())

    def __iter__(self) -> Iterator[Any]:
        for origins in self.choose():
            yield default_convert(self.cut(origins))


class WindowModule(LightningDataModule):
    """Serves the windows of each part, shared out between the processes of a DDP run.

    An epoch is the next `windows_per_epoch` of an endless shuffled sequence of the training
    windows. It depends on the seed and its number alone, so a resumed run sees the same batches.
    """

    def __init__(
        self,
        train: tuple[np.ndarray, Cut],
        val: tuple[np.ndarray, Cut],
        batch_size: int,
        windows_per_epoch: int,
        seed: int,
    ):
        super().__init__()
        (self.train_origins, self.cut_train), (self.val_origins, self.cut_val) = train, val
        self.windows = min(windows_per_epoch, len(self.train_origins))
        self.batch_size = min(batch_size, max(self.windows // FEWEST_STEPS, 8), self.windows)
        self.steps_per_epoch = self.windows // self.batch_size
        self.seed = seed
        self.test: tuple[np.ndarray, Cut] | None = None  # all of these are tested and predicted

    def epoch(self, number: int) -> np.ndarray:
        """The origins of an epoch: [step, batch]."""
        size, total = self.steps_per_epoch * self.batch_size, len(self.train_origins)
        lap, first = divmod(number * size, total)
        laps = [np.random.default_rng([self.seed, lap + i]).permutation(total) for i in (0, 1)]
        chosen = np.concatenate(laps)[first : first + size]
        return self.train_origins[chosen].reshape(-1, self.batch_size)

    def train_dataloader(self) -> _Batches:
        return _Batches(self.cut_train, self._training_share)

    def val_dataloader(self) -> _Batches:
        return _Batches(self.cut_val, self._validation_share)

    def test_dataloader(self) -> _Batches:
        if self.test is None:
            raise InputError("these windows have no test part", mend="Use fleetcast.for_lightning.")
        origins, cut = self.test
        return _Batches(cut, lambda: self._share_of(origins))

    def predict_dataloader(self) -> _Batches:
        return self.test_dataloader()

    def _training_share(self) -> list[np.ndarray]:
        assert self.trainer is not None
        batches = self.epoch(self.trainer.current_epoch)
        return list(batches[:, self._mine(self.batch_size)])

    def _validation_share(self) -> list[np.ndarray]:
        spaced = self.val_origins[:: -(-len(self.val_origins) // MOST_VALIDATION_WINDOWS)]
        return self._share_of(spaced)

    def _share_of(self, origins: np.ndarray) -> list[np.ndarray]:
        mine = origins[self._mine(len(origins))]
        return np.array_split(mine, -(-len(mine) // self.batch_size))

    def _mine(self, count: int) -> np.ndarray:
        """This process's positions among `count`. None is repeated unless there are too few."""
        assert self.trainer is not None
        return np.arange(self.trainer.global_rank % count, count, self.trainer.world_size)
