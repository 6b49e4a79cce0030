"""`simulate`: compare rebalancing policies on the same requests."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

import polars as pl

from fleetcast.datamodules.readers.forecasts import forecast_from, on_zones
from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.domain.clock import local
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.speeds import HasSpeeds
from fleetcast.models.evaluation import forecast_for_decisions
from fleetcast.workflows.data import Data, require_data
from fleetcast.workflows.forecasting.model import Model, load_model
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.policies import Policies, lineup_of
from fleetcast.workflows.reported import watched
from fleetcast.workflows.simulation.days import sim_settings
from fleetcast.workflows.simulation.plan import Simulation, obstacle, plan_simulation, simulation_in
from fleetcast.workflows.simulation.questions import check_questions, fairness_curve, forecast_worth
from fleetcast.workflows.simulation.result import SimulationResult

LEAST_COVERED = 0.5
Basis = Model | Forecast | TableLike | None


def simulate(
    data: Data,
    policies: Policies = None,
    forecast: Basis = None,
    *,
    requests: bool | str | Path = False,
    progress: bool | None = None,
    **sim: Unpack[SimKeys],
) -> SimulationResult:
    """Replay days under each policy. It takes the `sim.*` keys of the commands.

    A policy is a name, a `Policy`, or a variant such as `{"policy": "mivr", "equity": "socio"}`.
    A mapping gives them names of your own. They go by `forecast`: a model, a table of forecasts,
    "oracle" for the true counts, or by default the historical average. `requests` keeps a row for
    each request: in the result if True, or in a Parquet file of that name.
    """
    require_data(data)
    dataset, settings = data.dataset, sim_settings(sim)
    lineup = lineup_of(policies, len(dataset.demand.zones))
    if reason := obstacle(dataset):
        raise InputError(f"nothing can be simulated: {reason}")
    if isinstance(forecast, str | Path) and Path(forecast).suffix == ".ckpt":
        forecast = load_model(forecast)
    if isinstance(forecast, Model):
        forecast.checkpoint.require_series(dataset.demand)
        city = forecast.checkpoint.city
        if city and city.speeds and settings.speeds is None and not dataset.timed:
            settings = replace(settings, speeds=HasSpeeds(city.speeds))
        simulation = plan_simulation(data, settings, lineup)
    else:
        first = 0 if settings.day else data.split.test_start
        last, reader = len(dataset.demand), data.settings.reader()
        simulation = simulation_in(dataset, settings, lineup, first, last, reader=reader)
    return simulated(simulation, data, forecast, requests, progress)


def simulated(
    simulation: Simulation,
    data: Data,
    basis: Basis,
    requests: bool | str | Path = False,
    progress: bool | None = None,
    worth: bool = False,
) -> SimulationResult:
    """`worth` stands in for `sim.forecast_worth` where that is not set."""
    if simulation.settings.forecast_worth is not None:
        worth = simulation.settings.forecast_worth
    forecast, words = _forecast(basis, simulation, data)
    check_questions(simulation, forecast is not None)
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "requests.parquet") if requests is True else Path(requests or "")
        shown = watched() if progress is None else progress
        comparison = simulation.run(forecast, path if requests else None, shown)
        table = pl.read_parquet(path) if requests is True else None
    comparison = simulation.with_shifts(comparison, forecast, shown)
    comparison = replace(
        comparison,
        notes=(*comparison.notes, *_seen(basis, simulation)),
        fairness=fairness_curve(simulation, comparison, forecast, shown),
        worth=forecast_worth(simulation, comparison, forecast, shown) if worth else None,
    )
    return SimulationResult(comparison, data.dataset, words, table)


def _forecast(basis: Basis, simulation: Simulation, data: Data) -> tuple[Forecast | None, str]:
    """What the policies are told, and that in words."""
    demand, experiment = data.dataset.demand, simulation.experiment
    word = basis if isinstance(basis, str) else None
    if basis is None or word == "historical_average":
        return None, "the historical average"
    if isinstance(basis, Model):
        part = (data.split.test_start, len(demand))
        forecast = forecast_for_decisions(basis.forecaster, data.dataset, *part)
        return forecast, f"the forecasts of {basis.name}"
    if word == "oracle":
        return simulation.truth(), "the true future counts, which no operator has"
    forecast, source = forecast_from(basis, demand.interval)
    forecast = on_zones(forecast, demand.zones, demand.interval, source)
    if simulation.covered_share(forecast) < LEAST_COVERED:
        raise InputError(
            f"the forecasts are issued {forecast.span}, and the simulation is of "
            f"{experiment.days[0].date}",
            source=source,
            mend="Set sim.day, sim.start and sim.end to a time that they cover.",
        )
    in_file = isinstance(basis, str | Path)
    return forecast, f"the forecasts in {Path(source).name}" if in_file else "the given forecasts"


def _seen(basis: Basis, simulation: Simulation) -> list[str]:
    start = simulation.experiment.days[0].start
    if not isinstance(basis, Model) or basis.checkpoint.fitted_until <= start:
        return []
    until = local(basis.checkpoint.fitted_until, simulation.profile.timezone)
    return [
        f"Warning: the model was fitted on data up to {until:%Y-%m-%d %H:%M}, so it has seen "
        "simulated time, and the figures may flatter it."
    ]
