"""Policies from the `optim` group and the `policies` key."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from omegaconf import DictConfig

from fleetcast.commands.cli.help import choices
from fleetcast.commands.settings.config import checked, defaults_of, instantiate, plain
from fleetcast.domain.city import City
from fleetcast.domain.errors import InputError, listing
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.workflows.simulation.days import MANY_ZONES

NO_POLICY = "none"
GRAPHS = ("socio", "socio_standardised")


def policy_from(
    settings: Mapping[str, Any] | DictConfig, zones: tuple[str, ...], city: City | None
) -> Policy:
    values = plain(settings)
    equity = checked(values.pop("equity", None), str | None, "optim.equity")
    return instantiate(values, "optim", equity_weights=_equity_weights(equity, zones, city))


def settings_of(name: str, **changes: object) -> dict[str, Any]:
    """The keys of `optim=NAME`, with some of them changed."""
    if name not in choices("optim"):
        mend = f"Choose from {', '.join([NO_POLICY, *choices('optim')])}."
        raise InputError(f"there is no policy {name}", mend=mend)
    return plain(defaults_of("optim", name)) | changes


def listed_policies(cfg: DictConfig, zones: int = 0) -> dict[str, dict[str, Any] | None]:
    """The settings of each policy to compare, by name; None stands for no rebalancing."""
    chosen, changed = _choice(plain(cfg.optim))
    entries = checked(plain(cfg).get("policies"), list[Any] | str | None, "policies")
    if entries is None:
        entries = [*dict.fromkeys([NO_POLICY, "mivr" if zones <= MANY_ZONES else chosen, chosen])]
    listed: dict[str, dict[str, Any] | None] = {}
    for entry in [entries] if isinstance(entries, str) else entries:
        variant = dict(entry) if isinstance(entry, dict) else {"policy": entry}
        kind = checked(variant.pop("policy", None), str, "policies.policy")
        name = str(variant.pop("name", kind))
        if name in listed:
            mend = "Name a variant, as in {policy:mivr,name:fair,equity:socio}."
            raise InputError(f"policies lists {name} twice", mend=mend)
        listed[name] = None
        if kind != NO_POLICY:
            own = settings_of(kind)
            listed[name] = {key: changed.get(key, value) for key, value in own.items()} | variant
    if not listed:
        raise InputError("policies is empty", mend="List some, as in policies=[none,mivr].")
    for key in changed:
        if not any(key in (settings or ()) for settings in listed.values()):
            raise InputError(f"optim.{key} is a key of none of the policies {listing(listed)}")
    return listed


def _choice(optim: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name that `optim=` gave, and the keys that were set beside it."""
    for name in choices("optim"):
        own = settings_of(name)
        if own["_target_"] == optim["_target_"]:
            return name, {key: value for key, value in optim.items() if own.get(key, ...) != value}
    raise InputError(f"optim._target_={optim['_target_']} is in no file of conf/optim")


def _equity_weights(
    source: str | None, zones: tuple[str, ...], city: City | None
) -> np.ndarray | None:
    if source is None:
        return None
    if source in GRAPHS:
        if city is None or city.socio_weights is None:
            raise InputError(
                f"optim.equity={source} needs the zones' demographics",
                mend="Train or simulate with data.demographics, or give a table of zone, weight.",
            )
        return city.socio_weights[source]
    from fleetcast.datamodules.readers.by_zone import read_zone_values

    return read_zone_values(source, zones)
