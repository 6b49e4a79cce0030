"""Gathers the jobs of `experiment=guo_tables` into tables 4.1 to 4.3 of Guo (2024)."""

import json
from pathlib import Path
from typing import Any

import yaml
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from fleetcast.commands.cli.folder import CONFIG
from fleetcast.commands.cli.job import Job
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.domain.storage import write_text
from fleetcast.workflows.simulation.days import sim_settings
from fleetcast.workflows.simulation.guo_tables import Trained, benchmarks, gathered


class GuoTables(Callback):
    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        out = Path(config.hydra.sweep.dir).expanduser()
        text = tables(out, list(config.variants), Job.current(config.hydra))
        write_text(out / "tables.md", text)
        print(f"\n{text}\nThe tables are in {out / 'tables.md'}")


def tables(out: Path, variants: list[str], job: Job | None = None) -> str:
    jobs = [(yaml.safe_load(p.read_text("utf-8")), p.parent) for p in out.glob(f"*/{CONFIG}")]
    jobs.sort(key=lambda job: variants.index(job[0]["variant"]))
    trained, untrained = [_read(*each) for each in jobs], {}
    if trained[0].runs:
        cfg = DictConfig(first := jobs[0][0])
        data = announced(data_settings(cfg.data))
        lineup = PolicyKeys(cfg, job or Job()).lineup(first["policies"])
        seeds = [each.seed for each in trained]
        untrained = benchmarks(data, sim_settings(first["sim"]), lineup, seeds)
    return gathered(trained, untrained)


def _read(config: dict[str, Any], folder: Path) -> Trained:
    metrics, simulated = folder / "metrics.json", folder / "simulation.json"
    runs = json.loads(simulated.read_text("utf-8"))["runs"] if simulated.exists() else []
    return Trained(config["variant"], config["seed"], json.loads(metrics.read_text("utf-8")), runs)
