"""Forecast ride demand by zone and turn the forecasts into vehicle moves and service plans."""

from typing import TYPE_CHECKING

from fleetcast._moved import keep_old_paths
from fleetcast.domain.exports import on_first_use

if TYPE_CHECKING:
    from fleetcast import metrics
    from fleetcast.domain.errors import InputError, SolverError
    from fleetcast.domain.forecast import Forecast
    from fleetcast.models.forecaster import Forecaster
    from fleetcast.models.networks.neural import NeuralForecaster
    from fleetcast.optim.rebalancing.policy import Policy
    from fleetcast.workflows.contracts.forecaster import check_forecaster
    from fleetcast.workflows.contracts.outcome import ContractError
    from fleetcast.workflows.contracts.policy import check_policy
    from fleetcast.workflows.data import Data, load_data, prepare
    from fleetcast.workflows.dial_a_ride.dialaride import dialaride
    from fleetcast.workflows.dial_a_ride.result import DialARideResult
    from fleetcast.workflows.feeders.feeders import feeders
    from fleetcast.workflows.feeders.result import FeedersResult
    from fleetcast.workflows.flexbus.flexbus import flexbus
    from fleetcast.workflows.flexbus.result import FlexbusResult
    from fleetcast.workflows.forecasting.backtest import BacktestResult, backtest
    from fleetcast.workflows.forecasting.fit import fit
    from fleetcast.workflows.forecasting.lightning import LightningParts, for_lightning
    from fleetcast.workflows.forecasting.model import Model, load_model
    from fleetcast.workflows.forecasting.train import TrainingResult, train
    from fleetcast.workflows.live.forecaster import WarmForecaster, forecast
    from fleetcast.workflows.live.rebalancer import Decision, Rebalancer, rebalance
    from fleetcast.workflows.simulation.result import SimulationResult
    from fleetcast.workflows.simulation.simulate import simulate
    from fleetcast.workflows.speeds.fit import speeds
    from fleetcast.workflows.speeds.result import SpeedsResult
    from fleetcast.workflows.transit.route_result import RoutesResult
    from fleetcast.workflows.transit.routes import routes
    from fleetcast.workflows.transit.timetable import timetable
    from fleetcast.workflows.transit.timetable_result import TimetableResult
    from fleetcast.workflows.tuning.search import TuningResult
    from fleetcast.workflows.tuning.tune import tune
else:
    __getattr__, __dir__ = on_first_use(__name__)

__version__ = "0.5.0"
__all__ = [
    "BacktestResult",
    "ContractError",
    "Data",
    "Decision",
    "DialARideResult",
    "FeedersResult",
    "FlexbusResult",
    "Forecast",
    "Forecaster",
    "InputError",
    "LightningParts",
    "Model",
    "NeuralForecaster",
    "Policy",
    "Rebalancer",
    "RoutesResult",
    "SimulationResult",
    "SolverError",
    "SpeedsResult",
    "TimetableResult",
    "TrainingResult",
    "TuningResult",
    "WarmForecaster",
    "__version__",
    "backtest",
    "check_forecaster",
    "check_policy",
    "dialaride",
    "feeders",
    "fit",
    "flexbus",
    "for_lightning",
    "forecast",
    "load_data",
    "load_model",
    "metrics",
    "prepare",
    "rebalance",
    "routes",
    "simulate",
    "speeds",
    "timetable",
    "train",
    "tune",
]

keep_old_paths()
