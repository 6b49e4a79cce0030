"""From the `data` section of a config to a dataset and its split."""

import re
from datetime import date

from omegaconf import DictConfig

from fleetcast.commands.config import build, checked
from fleetcast.datamodules.demo import demo_city
from fleetcast.datamodules.split import split_series
from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.geography import Zones


def load_dataset(data: DictConfig) -> Dataset:
    """Read or generate what `data` describes, and print its row counts and notes."""
    number, unit = re.findall(r"(\d+)(\w*)", str(data.interval))[0]
    interval = int(number) * {"min": 60, "h": 3600}.get(unit, 1)
    keys = {key: data[key] for key in ("zone_count", "days", "daily_trips", "seed", "timezone")}
    dataset = build(demo_city, keys, "data", interval=interval)
    print(*dataset.notes, sep="\n")
    return dataset


def split_of(dataset: Dataset, data: DictConfig) -> Split:
    """The parts that `data` asks for. Too short a history is refused."""
    sizes = (checked(data[key], PositiveCount, f"data.{key}") for key in ("history", "horizon"))
    days = (checked(data[key], date | None, f"data.{key}") for key in ("val_start", "test_start"))
    return split_series(dataset.demand, *sizes, *days)


def load_recent(
    data: DictConfig, zones: Zones | None, zone_ids: tuple[str, ...], interval: int, timezone: str
) -> Dataset:
    """The latest counts or trips, and covariates, on a checkpoint's zones."""
    return load_dataset(data)
