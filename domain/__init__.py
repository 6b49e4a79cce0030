"""Plain typed values that every other part shares."""

from fleetcast.domain.errors import InputError, SolverError
from fleetcast.domain.forecast import Forecast

__all__ = ["Forecast", "InputError", "SolverError"]
