"""Forecasters, and what a forecaster of your own is made of."""

from typing import TYPE_CHECKING

from fleetcast.domain.exports import on_first_use

if TYPE_CHECKING:
    from fleetcast.models.baselines.arima import Arima
    from fleetcast.models.baselines.boosting import LightGbm
    from fleetcast.models.baselines.cox import Cox
    from fleetcast.models.baselines.forest import RandomForest
    from fleetcast.models.baselines.historical import HistoricalAverage, HistoricalPercentiles
    from fleetcast.models.baselines.ingarch import Ingarch
    from fleetcast.models.baselines.linear_quantile import LinearQuantile
    from fleetcast.models.baselines.piecewise_linear import PiecewiseLinear
    from fleetcast.models.baselines.seasonal_naive import SeasonalNaive
    from fleetcast.models.distributions import NegativeBinomial, Prediction, Quantiles
    from fleetcast.models.ensemble import Ensemble, LargeEnsemble
    from fleetcast.models.forecaster import Forecaster, NetworkTrainer
    from fleetcast.models.inputs.features import Batch
    from fleetcast.models.inputs.training_data import Task
    from fleetcast.models.networks.cnn import Cnn
    from fleetcast.models.networks.cnn_lstm import CnnLstm
    from fleetcast.models.networks.graph_lstm import GraphLstm
    from fleetcast.models.networks.lstm import Lstm
    from fleetcast.models.networks.network import Sizes
    from fleetcast.models.networks.neural import GraphForecaster, NeuralForecaster
    from fleetcast.models.networks.stgcn import Stgcn
    from fleetcast.models.networks.stid import Stid
    from fleetcast.models.networks.zone_lstm import ZoneLstm
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Arima",
    "Batch",
    "Cnn",
    "CnnLstm",
    "Cox",
    "Ensemble",
    "Forecaster",
    "GraphForecaster",
    "GraphLstm",
    "HistoricalAverage",
    "HistoricalPercentiles",
    "Ingarch",
    "LargeEnsemble",
    "LightGbm",
    "LinearQuantile",
    "Lstm",
    "NegativeBinomial",
    "NetworkTrainer",
    "NeuralForecaster",
    "PiecewiseLinear",
    "Prediction",
    "Quantiles",
    "RandomForest",
    "SeasonalNaive",
    "Sizes",
    "Stgcn",
    "Stid",
    "Task",
    "ZoneLstm",
]
