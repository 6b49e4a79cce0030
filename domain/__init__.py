"""Plain typed values that every other part shares."""

from typing import TYPE_CHECKING

from fleetcast.domain.exports import on_first_use

if TYPE_CHECKING:
    from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount, Share
    from fleetcast.domain.demand import Covariates, DemandSeries
    from fleetcast.domain.errors import InputError, SolverError
    from fleetcast.domain.forecast import Forecast
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Count",
    "Covariates",
    "DemandSeries",
    "Forecast",
    "InputError",
    "NonNegative",
    "Positive",
    "PositiveCount",
    "Share",
    "SolverError",
]
