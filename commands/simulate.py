"""`fleetcast simulate`: compare rebalancing policies on the same requests."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.config import checked
from fleetcast.datamodules.readers.forecasts import on_zones, read_forecast
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.scenarios.for_policies import oracle
from fleetcast.report.sections import write_page
from fleetcast.workflows.data import load_dataset, split_of
from fleetcast.workflows.simulation.plan import Simulation, check_keys, obstacle, simulation_in

OUTPUTS = Outputs(("simulation.json", "requests.parquet", "report.html"))
LEAST_COVERED = 0.5


def run(cfg: DictConfig, out: Path) -> None:
    settings = check_keys(cfg)
    source = checked(cfg.forecast, str, "forecast")
    dataset = load_dataset(cfg.data)
    if reason := obstacle(dataset):
        raise InputError(f"nothing can be simulated: {reason}")
    first = 0 if settings.day else split_of(dataset, cfg.data).test_start
    simulation = simulation_in(dataset, cfg, first, len(dataset.demand))
    forecast, basis = _forecast(source, simulation)
    comparison = simulation.run(forecast, out, requests=True)
    notes = [*dataset.notes, f"Policies go by {basis}."]
    title = f"Rebalancing policies: {dataset.name}"
    write_page(out / "report.html", title, simulation.sections(comparison), notes)


def _forecast(source: str, simulation: Simulation) -> tuple[Forecast | None, str]:
    demand, experiment = simulation.dataset.demand, simulation.experiment
    if source == "historical_average":
        return None, "the historical average"
    if source == "oracle":
        steps = max((policy.steps for policy in experiment.policies.values() if policy), default=1)
        span = (experiment.days[0].start, experiment.days[-1].end)
        truth = oracle(demand, *span, steps * simulation.settings.interval)
        return truth, "the true future counts, which no operator has"
    forecast = on_zones(
        read_forecast(source, demand.interval), demand.zones, demand.interval, source
    )
    if simulation.covered_share(forecast) < LEAST_COVERED:
        raise InputError(
            f"the forecasts are issued {forecast.span}, and the simulation is of "
            f"{experiment.days[0].date}",
            source=source,
            mend="Set sim.day, sim.start and sim.end to a time that they cover.",
        )
    return forecast, f"the forecasts in {Path(source).name}"
