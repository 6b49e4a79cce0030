"""Hourly counts with a known rate, whose level can change after the validation part."""

import numpy as np
import polars as pl

import fleetcast

START, DAYS, CHANGE = 1_704_067_200, 42, 30  # 1 January 2024; the change starts on day 30
SIZES = np.array([8, 15, 30, 50, 80, 120])
KEYS = {"timezone": "UTC", "interval": "1h", "history": 4, "horizon": 2}
SPLIT = {"val_start": "2024-01-22", "test_start": "2024-01-29"}
SETTLED = (CHANGE + 5) * 24


def counts(factor=1.0, days=DAYS):
    """`factor`, one or one for each zone, is reached over two days."""
    random, hour = np.random.default_rng(0), np.arange(days * 24)[:, None]
    level = np.asarray(factor, float) ** ((hour / 24 - CHANGE) / 2).clip(0, 1)
    rate = SIZES * (1 + 0.7 * np.sin(2 * np.pi * hour / 24)) * level
    drawn = random.poisson(rate * random.gamma(50, 1 / 50, rate.shape))
    time, zone = np.indices(drawn.shape).reshape(2, -1)
    return pl.DataFrame({"time": START + 3600 * time, "zone": zone, "demand": drawn.ravel()})


def town(factor=1.0, **keys):
    return fleetcast.load_data(demand=counts(factor), **KEYS | SPLIT | keys)
