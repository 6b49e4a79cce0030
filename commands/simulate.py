"""`fleetcast simulate`: compare rebalancing policies on the same requests."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import plain
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.domain.checks import checked
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.workflows.simulation.days import sim_settings
from fleetcast.workflows.simulation.result import SimulationResult
from fleetcast.workflows.simulation.simulate import simulate

OUTPUTS = Outputs(("simulation.json", "requests.parquet", "report.html"), of_sizing=("shifts.csv",))


def run(cfg: DictConfig, out: Path) -> None:
    keys, entries = PolicyKeys(cfg, Job.current()), plain(cfg)["policies"]
    sim, forecast = sim_settings(plain(cfg.sim)), checked(cfg.forecast, str, "forecast")
    keys.lineup(entries)  # refuses wrong ones before any data are read
    data = announced(data_settings(cfg.data))
    lineup, requests = (
        keys.lineup(entries, len(data.dataset.demand.zones)),
        out / "requests.parquet",
    )
    result = simulate(data, lineup, forecast, requests=requests, progress=True, **vars(sim))
    deliver(result, out)
    result.report(out / "report.html")


def deliver(result: SimulationResult, out: Path) -> None:
    show(result)
    write_json(out / "simulation.json", result.to_dict())
    if result.shifts is not None:
        write_csv(out / "shifts.csv", result.shifts)
