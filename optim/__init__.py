"""Optimisation models and their solver."""

from typing import Any

from fleetcast.optim.rebalancing.problem import MivrProblem

__all__ = ["MivrLayer", "MivrProblem"]


def __getattr__(name: str) -> Any:
    """Import the layer on first use: it alone needs torch."""
    if name != "MivrLayer":
        raise AttributeError(f"module 'fleetcast.optim' has no attribute {name!r}")
    from fleetcast.optim.rebalancing.layer import MivrLayer

    return MivrLayer
