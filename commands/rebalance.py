"""`fleetcast rebalance`: one decision, from a problem file or from a checkpoint."""

import sys
from pathlib import Path

import polars as pl
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.config import checked, plain
from fleetcast.commands.settings.policies import policy_from
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.workflows.live.moves import zone_moves

OUTPUTS = Outputs(("plan.json", "moves.csv", "program.mps"))
FORMAT_VERSION = 1
LIVE = ("checkpoint", "forecast", "fleet")
USAGE = "Give problem=F, or checkpoint=F forecast=F fleet=F."


def run(cfg: DictConfig, out: Path) -> None:
    paths = {key: checked(cfg[key], str | None, key) for key in ("problem", *LIVE)}
    name = HydraConfig.get().runtime.choices["optim"]
    mps = out / "program.mps" if checked(cfg.mps, bool, "mps") else None
    if paths["problem"] is not None:
        if extra := [key for key in (*LIVE, "at") if cfg[key] is not None]:
            raise InputError(f"problem= does not go with {listing(extra)}", mend=USAGE)
        problem = MivrProblem.from_json(Path(paths["problem"]).expanduser())
        policy = policy_from(cfg.optim, problem.zones, None)
        plan = policy.plan(problem, mps)
        objective, moves, notes = plan.objective, zone_moves(plan.moves, problem.zones), plan.notes
    else:
        if missing := [key for key in LIVE if paths[key] is None]:
            raise InputError(f"there is no {listing(missing)} to decide on", mend=USAGE)
        from fleetcast.workflows.live.rebalancer import Rebalancer  # a checkpoint needs torch

        rebalancer = Rebalancer(paths["checkpoint"], name, data=plain(cfg.data), **plain(cfg.optim))
        decision = rebalancer.rebalance(paths["forecast"], paths["fleet"], at=cfg.at, mps=mps)
        objective, moves, notes = decision.objective, decision.moves, decision.notes

    pairs = moves.group_by("origin", "destination", maintain_order=True).agg(pl.sum("vehicles"))
    content = {"objective": objective, "moves": pairs.to_dicts(), "policy": name, "notes": notes}
    write_json(out / "plan.json", {"format_version": FORMAT_VERSION, **content})
    write_csv(out / "moves.csv", moves)
    for note in notes:
        print(note, file=sys.stderr if note.startswith("Warning") else sys.stdout)
    print(f"{name} moves {moves['vehicles'].sum():,} vehicles; the objective is {objective:,.2f}.")
