"""Plain typed values that every other part shares."""

from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, SolverError
from fleetcast.domain.fleet import FleetState, Vehicles
from fleetcast.domain.forecast import Forecast

__all__ = ["DemandSeries", "FleetState", "Forecast", "InputError", "SolverError", "Vehicles"]
