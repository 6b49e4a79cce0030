from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from fleetcast.datamodules.windows import origins_in, truth_at
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.geography import Demographics, Zones
from fleetcast.models.inputs.training_data import task_of

HISTORY, HORIZON, HOURS = 6, 2, 8 * 7 * 24


@pytest.fixture(scope="session")
def town():
    """Six zones with a known rate: a daily wave, a slow drift, and events that are announced."""
    random = np.random.default_rng(0)
    wave = 1 + 0.7 * np.sin(2 * np.pi * np.arange(HOURS) / 24)
    drift = np.exp(lfilter([1], [1, -0.97], random.normal(0, 0.07, HOURS)))
    event = (random.random(HOURS) < 0.15).astype(np.float32)
    rate = np.outer(wave * drift * (1 + event), [1, 3, 6, 10, 15, 20])
    ids = tuple("abcdef")
    counts = random.poisson(rate).astype(np.float32)
    series = DemandSeries(ids, 1_704_067_200, 3600, "UTC", counts, np.ones(HOURS, bool))
    noise = random.normal(size=(HOURS, 6, 1)).astype(np.float32)
    static = np.arange(6, dtype=np.float32)[:, None]
    dataset = Dataset(
        "town",
        series,
        Zones(ids, ids, np.array([0, 1, 2, 10, 11, 12]) / 100, np.zeros(6)),
        demographics=Demographics(("poverty", "minority"), random.random((6, 3, 2))),
        covariates=Covariates(
            ("rain",), noise, ("event",), event[:, None, None], ("area",), static
        ),
    )
    split = Split(5 * 7 * 24, 13 * 7 * 12)
    origins = origins_in(series, split.test_start, HOURS, HISTORY, HORIZON)
    return SimpleNamespace(
        dataset=dataset,
        series=series,
        covariates=dataset.covariates,
        split=split,
        task=task_of(dataset, split, HISTORY, HORIZON),
        origins=origins,
        truth=truth_at(series, origins, HORIZON),
        rate=truth_at(replace(series, counts=rate), origins, HORIZON),
    )


@pytest.fixture(scope="session")
def training():
    """Makes a quiet, short `Training`."""
    from fleetcast.models.training.loop import Training

    return lambda **settings: Training(**{"max_epochs": 3, "enable_progress_bar": False} | settings)
