"""Forecast ride demand by zone and turn the forecasts into vehicle moves and service plans."""

from importlib import import_module
from typing import Any

_HOMES = {
    "InputError": "domain.errors",
    "Rebalancer": "workflows.live.rebalancer",
    "SolverError": "domain.errors",
    "WarmForecaster": "workflows.live.forecaster",
}
__all__ = ["InputError", "Rebalancer", "SolverError", "WarmForecaster"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `fleetcast --help` does not wait for torch."""
    if name not in _HOMES:
        raise AttributeError(f"module 'fleetcast' has no attribute {name!r}")
    return getattr(import_module(f"fleetcast.{_HOMES[name]}"), name)
