"""`fleetcast rebalance`: one decision, from a problem file or from a checkpoint."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import name_of, plain
from fleetcast.commands.settings.policies import choice_from
from fleetcast.domain.checks import checked
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.workflows.data_settings import KEYS
from fleetcast.workflows.live.rebalancer import rebalance

OUTPUTS = Outputs(("plan.json", "moves.csv", "program.mps"))
PATHS = ("problem", "checkpoint", "forecast", "fleet")


def run(cfg: DictConfig, out: Path) -> None:
    decision = rebalance(
        **{key: checked(cfg[key], str | None, key) for key in PATHS},
        optim=choice_from(cfg.optim, name_of("optim", cfg, Job.current())),
        at=cfg.at,
        mps=out / "program.mps" if checked(cfg.mps, bool, "mps") else None,
        data={key: value for key, value in plain(cfg.data).items() if key in KEYS["files"]},
    )
    write_json(out / "plan.json", decision.to_dict())
    write_csv(out / "moves.csv", decision.moves)
    show(decision)
