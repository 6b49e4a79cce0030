"""Policies as users name them: by name, as an object, or as a variant with settings of its own."""

import copy
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetcast.datamodules.readers.by_zone import read_zone_values
from fleetcast.datamodules.readers.frames import TableLike, as_polars
from fleetcast.datamodules.sources.files import One
from fleetcast.domain.checks import arguments, checked, with_settings
from fleetcast.domain.city import City
from fleetcast.domain.errors import InputError
from fleetcast.optim.rebalancing.policy import POLICIES, Policy

NO_POLICY, BASELINE, DEFAULT_POLICY = "none", "mivr_tuned", "supply_aware"
MANY_ZONES = 100  # above this a simulated day takes minutes, so the defaults run fewer
GRAPHS = ("socio", "socio_standardised")


@dataclass(frozen=True, eq=False)
class PolicyChoice:
    """A policy, and where its equity weights come from once the zones are known."""

    name: str
    policy: Policy
    equity: One = None

    def for_zones(self, zones: tuple[str, ...], city: City | None) -> Policy:
        if self.equity is None:
            return self.policy
        weighted = copy.deepcopy(self.policy)
        weighted.equity_weights = _equity_weights(self.equity, zones, city)
        return weighted


Lineup = dict[str, PolicyChoice | None]  # by name; None stands for no rebalancing
PolicyLike = str | Policy | PolicyChoice
Entry = PolicyLike | Mapping[str, Any] | None
Policies = Sequence[Entry] | Mapping[str, Entry] | PolicyLike | None


def choice_of(policy: PolicyLike, /, **settings: Any) -> PolicyChoice:
    """With `optim` keys changed. An object is used as it is, or copied if a key changes it."""
    if target := settings.pop("_target_", None):  # a class by its path, as release 0.1 took one
        policy = pkgutil.resolve_name(target)
    if not isinstance(policy, PolicyChoice):
        made = POLICIES.made(policy)
        policy = PolicyChoice(POLICIES.name_of(made), made)
    equity = checked(as_polars(settings.pop("equity", policy.equity)), One, "optim.equity")
    settings = arguments(type(policy.policy), settings, "optim")
    made = with_settings(policy.policy, settings) if settings else policy.policy
    return PolicyChoice(policy.name, made, equity)


def usual_policies(zones: int, chosen: str = DEFAULT_POLICY) -> list[str]:
    return [*dict.fromkeys([NO_POLICY, BASELINE if zones <= MANY_ZONES else chosen, chosen])]


def lineup_of(policies: Policies, zones: int = 0) -> Lineup:
    """From a list, or from a mapping of the names that the results are to use."""
    if policies is None:
        policies = usual_policies(zones)
    if isinstance(policies, Mapping):
        entries = [(str(name), _entry(entry)[1]) for name, entry in policies.items()]
    else:
        listed = policies if isinstance(policies, list | tuple) else [policies]
        entries = [_entry(entry) for entry in listed]
    lineup: Lineup = {}
    for name, choice in entries:
        if name in lineup:
            mend = "Name a variant, as in {policy:mivr,name:fair,equity:socio}."
            raise InputError(f"policies lists {name} twice", mend=mend)
        lineup[name] = choice
    if not lineup:
        raise InputError("policies is empty", mend="List some, as in policies=[none,mivr].")
    return lineup


def _entry(entry: Any) -> tuple[str, PolicyChoice | None]:
    variant = dict(entry) if isinstance(entry, Mapping) else {"policy": entry}
    if "policy" not in variant:
        raise InputError("a variant in policies has no key policy")
    policy, name = variant.pop("policy"), variant.pop("name", None)
    if policy is None or (isinstance(policy, str) and policy == NO_POLICY):
        return str(name or NO_POLICY), None
    choice = choice_of(policy, **variant)
    return str(name or choice.name), choice


def _equity_weights(source: TableLike, zones: tuple[str, ...], city: City | None) -> np.ndarray:
    if not isinstance(source, str) or source not in GRAPHS:
        return read_zone_values(source, zones)
    if city is None or city.socio_weights is None:
        raise InputError(
            f"optim.equity={source} needs the zones' demographics",
            mend="Train or simulate with data.demographics, or give a table of zone, weight.",
        )
    return city.socio_weights[source]
