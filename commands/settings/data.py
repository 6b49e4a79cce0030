"""The `data` section."""

from omegaconf import DictConfig

from fleetcast.commands.settings.config import plain
from fleetcast.domain.checks import checked
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.workflows.data import Data, loaded
from fleetcast.workflows.data_settings import KEYS, DataSettings, Source


def data_settings(section: DictConfig) -> DataSettings:
    """A YAML file may hold further keys for its interpolations; they are left behind."""
    keys, source = plain(section), checked(section.get("source"), Source, "data.source")
    return DataSettings.of(source, **{key: keys[key] for key in keys if key in KEYS[source]})


def announced(settings: DataSettings) -> Data:
    """Load the data, and print their row counts and notes."""
    data = loaded(settings)  # it logs how each table is read
    print(*data.sentences()[len(data.dataset.readings) :], sep="\n", flush=True)
    return data


def load_dataset(section: DictConfig) -> Dataset:
    return announced(data_settings(section)).dataset


def split_of(dataset: Dataset, section: DictConfig) -> Split:
    return Data(dataset, data_settings(section)).split
