"""Policies from the `optim` group and the `policies` key."""

from inspect import signature
from typing import Any

import yaml
from omegaconf import DictConfig

from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.library import choices, our_choices, text_of
from fleetcast.commands.cli.plugins import keys_of
from fleetcast.commands.settings.config import (
    Section,
    defaults_of,
    instantiate,
    name_of,
    plain,
    target_of,
)
from fleetcast.domain.checks import checked
from fleetcast.domain.city import City
from fleetcast.domain.errors import InputError, listing
from fleetcast.optim.rebalancing.policy import POLICIES, Policy
from fleetcast.workflows.policies import (
    NO_POLICY,
    Lineup,
    PolicyChoice,
    choice_of,
    lineup_of,
    usual_policies,
)


def choice_from(section: Section, name: str | None = None) -> PolicyChoice:
    keys = plain(section)
    equity = checked(keys.pop("equity", None), str | None, "optim.equity")
    choice = choice_of(instantiate(keys, "optim"))
    return PolicyChoice(name or choice.name, choice.policy, equity)


def policy_from(section: Section, zones: tuple[str, ...], city: City | None) -> Policy:
    return choice_from(section).for_zones(zones, city)


def settings_of(name: str, root: DictConfig | None = None, **changes: object) -> dict[str, Any]:
    """The keys of `optim=NAME`, with some of them changed."""
    if name not in choices("optim"):
        mend = f"Choose from {', '.join([NO_POLICY, *choices('optim')])}."
        raise InputError(f"there is no policy {name}", mend=mend)
    return plain(defaults_of("optim", name, root)) | changes


class PolicyKeys:
    """The policy that `optim=` names, and the keys that were set beside it for all that have them.

    A key counts as set if it was typed, stands in the experiment, or differs from that policy's.
    """

    def __init__(self, cfg: DictConfig, job: Job):
        self._cfg, given = cfg, plain(cfg.optim)
        if not POLICIES.holds(kind := target_of(given, "optim")):
            raise InputError(f"optim._target_={given['_target_']} is not a subclass of Policy")
        files = [*our_choices("optim"), *filter(None, [name_of("optim", cfg, job)])]
        for name in files:
            if (own := settings_of(name, cfg)).get("_target_") and target_of(own, "optim") is kind:
                break
        else:
            name, own = str(given["_target_"]), keys_of(kind)
        self.chosen, self._own, stated = name, own, job.typed("optim")
        if experiment := job.choices.get("experiment"):
            stated.update(
                (yaml.safe_load(text_of("experiment", experiment)) or {}).get("optim") or ()
            )
        self._changed = {k: x for k, x in given.items() if k in stated or own.get(k, ...) != x}
        self._changed.pop("_target_", None)

    def choice(self, name: str, /, **variant: Any) -> PolicyChoice:
        own = self._own if name == self.chosen else settings_of(name, self._cfg)
        return self._choice(own, variant, name)

    def lineup(self, entries: object, zones: int = 0) -> Lineup:
        """The policies of the `policies` key."""
        given = checked(entries, list[Any] | str | None, "policies")
        given = usual_policies(zones, self.chosen) if given is None else given
        lineup = lineup_of([self._entry(x) for x in ([given] if isinstance(given, str) else given)])
        taken = [_keys_taken(type(each.policy)) for each in lineup.values() if each]
        for key in self._changed.keys() - set().union(*taken):
            if self._changed[key] != self._own.get(key, ...):  # a default asks for nothing
                raise InputError(f"optim.{key} is a key of none of the policies {listing(lineup)}")
        return lineup

    def _choice(
        self, own: dict[str, Any], variant: dict[str, Any], name: str | None
    ) -> PolicyChoice:
        taken = _keys_taken(target_of(own | variant, "optim"))
        changed = {key: value for key, value in self._changed.items() if key in taken}
        return choice_from(own | changed | variant, name)

    def _entry(self, entry: object) -> dict[str, Any]:
        variant = dict(entry) if isinstance(entry, dict) else {"policy": entry}
        name = variant.pop("name", None)
        if "policy" not in variant and "_target_" in variant:
            return {"name": name, "policy": self._choice({}, variant, None)}
        kind = checked(variant.pop("policy", None), str, "policies.policy")
        return {"name": name, "policy": None if kind == NO_POLICY else self.choice(kind, **variant)}


def _keys_taken(kind: Any) -> set[str]:
    return {"equity", *signature(kind).parameters} - {"equity_weights"}
