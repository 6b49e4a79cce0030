"""Where the type of each key of a command is declared. A module is imported only for its keys."""

import pkgutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from hydra.conf import HydraConf
from omegaconf import DictConfig

from fleetcast.commands.cli.library import choices, is_group
from fleetcast.commands.settings.config import defaults_of, target_of
from fleetcast.commands.settings.kinds import Fields, Kind
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import VehicleType

NAMES = Kind.of(str | list[str] | None)
OF_GROUPS = {
    "data": ["fleetcast.workflows.keys:DataKeys"],
    "sim": ["fleetcast.workflows.simulation.days:SimSettings"],
    "logger": ["fleetcast.commands.cli.tracking:Tracking"],
    "loss": ["fleetcast.models.training.losses:Loss"],
    "loss.decision": ["fleetcast.workflows.forecasting.decision_loss:DecisionLoss"],
    "trainer": ["fleetcast.models.training.loop:Training", "pytorch_lightning:Trainer.__init__"],
}
OF_VERBS = {  # the keys of the others are the arguments of their function
    "dialaride": "fleetcast.workflows.dial_a_ride.settings:DialARideSettings",
    "feeders": "fleetcast.workflows.feeders.settings:FeederSettings",
    "flexbus": "fleetcast.workflows.flexbus.settings:FlexbusSettings",
    "routes": "fleetcast.workflows.transit.routes:RouteSettings",
    "speeds": "fleetcast.workflows.speeds.fit:SpeedSettings",
    "timetable": "fleetcast.workflows.transit.timetable:TimetableSettings",
}
BESIDE_A_CLASS = {"_target_": str, "equity": str | None}


@dataclass(frozen=True)
class Declared:
    verb: str
    chosen: Mapping[str, Sequence[str]]  # what the command line names for `model`, `optim._target_`

    def kind_of(self, key: str) -> Kind:
        """Of a dotted key."""
        first, *rest = key.split(".")
        kind = self._top(first)
        if not rest and is_group(first.partition("@")[0]):
            return Kind.of(NAMES, kind)
        for name in rest:
            kind = kind.field(name)
        return kind

    def _top(self, key: str) -> Kind:
        if key in ("model", "optim"):
            return Kind.of(Fields(partial(self._of_choices, key)))
        if key == "search":
            return _searched(Kind.of(Fields(self._top)))
        if key in OF_GROUPS:
            return _settings(key)
        variant = {"policy": str, "name": str | None}, self._top("optim")
        only_here: dict[str, Any] = {  # keys that Python lacks, or takes in another form
            "out": str | None,
            "overwrite": bool,
            "plugins": NAMES,
            "export": Kind.of(NAMES, bool),
            "simulate": bool,
            "mps": bool,
            "hydra": HydraConf,
            "policies": Kind.of(str | None, list[Kind.of(str, *variant)]),  # type: ignore[misc]
        }
        if self.verb == "timetable":
            only_here["vehicles"] = list[VehicleType] | None
        if key in only_here:
            return Kind.of(only_here[key])
        known = pkgutil.resolve_name(OF_VERBS.get(self.verb, f"fleetcast:{self.verb}"))
        return Kind.of(known).field(key)

    def _of_choices(self, group: str, key: str) -> Kind:
        """By the chosen class if it has the key, and else by every choice that has."""
        if key in BESIDE_A_CLASS:
            return Kind.of(BESIDE_A_CLASS[key])
        targets = [{"_target_": path} for path in self.chosen.get(f"{group}._target_", ())]
        chosen = targets or keys_by_choice(group, self.chosen.get(group, ())).values()
        return Kind.of(*(_in_section(section, key) for section in chosen)) or Kind.of(
            *(_in_section(keys, key) for keys in keys_by_choice(group).values() if key in keys)
        )


def keys_by_choice(group: str, names: Sequence[str] | None = None) -> dict[str, DictConfig]:
    """A user's file that cannot be read is passed over here: it may not be meant for this run."""
    found = {}
    for name in choices(group) if names is None else names:
        with suppress(InputError):
            found[name] = defaults_of(group, name)
    return found


def _in_section(section: Any, key: str) -> Kind:
    """By the section's class. One within it, as an ensemble's member, may name its own."""
    inner = (
        dict(section.items_ex(resolve=False)).get(key) if isinstance(section, DictConfig) else None
    )
    within = [Fields(partial(_in_section, inner))] if isinstance(inner, DictConfig) else []
    with suppress(InputError):
        return Kind.of(*within, Kind.of(target_of(section, "")).field(key))
    return Kind.of(*within)


def _searched(kind: Kind) -> Kind:
    """A search space mirrors the config, with a list of choices in place of a value."""
    return Kind.of(list[kind], Fields(lambda key: _searched(kind.field(key))))  # type: ignore[valid-type]


def _settings(name: str) -> Kind:
    """With those of its parts, such as `loss.decision`."""

    def kind_of(key: str) -> Kind:
        if (part := f"{name}.{key}") in OF_GROUPS:
            return _settings(part)
        return Kind.of(*map(pkgutil.resolve_name, OF_GROUPS[name])).field(key)

    return Kind.of(Fields(kind_of))
