"""What Hydra knows of a job beside its config."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig


@dataclass(frozen=True)
class Job:
    choices: Mapping[str, str | None] = field(default_factory=dict)  # by group
    overrides: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()  # users' own config folders

    @classmethod
    def current(cls, state: DictConfig | None = None) -> "Job":
        """From a config's `hydra` section; by default the running job's, if there is one."""
        if state is None and not HydraConfig.initialized():
            return cls()
        hydra = HydraConfig.get() if state is None else state
        sources = hydra.runtime.config_sources
        folders = tuple(source.path for source in sources if source.schema == "file")
        return cls(dict(hydra.runtime.choices), tuple(hydra.overrides.task), folders)

    def typed(self, group: str) -> set[str]:
        """The keys of a group that the command line sets."""
        keys = (word.lstrip("+").partition("=")[0].split(".") for word in self.overrides)
        return {key[1] for key in keys if key[0] == group and len(key) > 1}
