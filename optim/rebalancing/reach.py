"""Zones that a policy cannot send vehicles between, since its moves must end within one step."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fleetcast.domain.errors import listing
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.optim.rebalancing.policy import Policy


def too_far_apart(
    policies: Mapping[str, Policy | None], travel_times: Iterable[np.ndarray], interval: float
) -> list[str]:
    """A warning, if under any of these [from, to] times such moves part what the roads join."""
    names = [
        name
        for name, policy in policies.items()
        if policy and type(policy).move_arcs is Mivr.move_arcs
    ]
    apart = (_joined(np.isfinite(each)) - _joined(each <= interval) for each in travel_times)
    if not names or not (cut_off := max(apart)):
        return []
    return [
        f"Warning: zones are too far apart for {listing(names)}, whose moves must end within one "
        f"step of {interval:g} s. That cuts up to {cut_off} zone(s) off from the rest. mivr_tuned "
        "moves further."
    ]


def _joined(links: np.ndarray) -> int:
    """The most zones that all reach each other."""
    _, part = csgraph.connected_components(sparse.csr_array(links), connection="strong")
    return int(np.bincount(part).max())
