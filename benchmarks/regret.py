"""Does training on regret pay? One network on the 2024 benchmark, fine-tuned in several ways."""

from dataclasses import replace

import numpy as np

from benchmarks.days import config
from benchmarks.harness import DATA_2024, FLEET_2024, OUTPUTS, print_table, real_speeds
from benchmarks.runs import train
from fleetcast.commands.cli.job import Job
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.commands.settings.recipe import recipe_from
from fleetcast.datamodules.readers.forecasts import read_forecast
from fleetcast.sim.compare import paired_interval
from fleetcast.workflows.simulation.plan import plan_simulation

NETWORK = ("follow=false", *DATA_2024, "model=stid", FLEET_2024, "simulate=false")
TUNING = ("trainer.max_epochs=3", "model.windows_per_epoch=1024", "model.learning_rate=0.001")
DECISION = ("loss=decision", "loss.decision.model=supply_aware")
REGRET = (*DECISION, "trainer.monitor=regret", "loss.decision.windows=96")
ARMS = {"error": (), "regret": REGRET, "noise": (*REGRET, "loss.decision.noise=1")}
SEEDS = range(3)
SIMULATED_DAYS = 3


def fine_tune(seed: int) -> None:
    train(*NETWORK, f"seed={seed}", keep=f"regret_base_{seed}")
    base = (f"checkpoint={OUTPUTS}/regret_base_{seed}/model.ckpt", f"seed={seed}")
    for arm, keys in ARMS.items():
        run = train(*NETWORK, real_speeds(2022), *base, *TUNING, *keys, keep=f"regret_{arm}_{seed}")
        print(f"Fine-tuning on {arm} took {run.seconds:.0f} s and {run.gigabytes:.1f} GB.")


def compare() -> None:
    """Test regret, error and simulated waiting of each arm, paired by training seed."""
    words = (*DECISION, "loss.decision.windows=300", "sim.seeds=1", real_speeds(2022))
    cfg = config("train", *NETWORK, *words, f"sim.days={SIMULATED_DAYS}", "optim.time_limit=3600")
    data, recipe = announced(data_settings(cfg.data)), recipe_from(cfg, Job())
    recipe.loss(data)
    simulation = plan_simulation(data, recipe.sim, PolicyKeys(cfg, Job()).lineup("supply_aware"))
    demand = data.dataset.demand

    def measures(arm: str, seed: int) -> list[float]:
        forecast = read_forecast(OUTPUTS / f"regret_{arm}_{seed}/forecasts.parquet")
        truth = demand.counts[(forecast.times - demand.start) // demand.interval]
        runs = simulation.run(replace(forecast, std=None)).runs
        return [
            np.mean(list(recipe.decision.regrets(forecast, demand).values())),
            ((forecast.mean - truth) ** 2).mean(),
            np.mean([run.mean_wait_s for run in runs]),
            np.mean([100 * run.unserved_share for run in runs]),
        ]

    results = {arm: np.transpose([measures(arm, seed) for seed in SEEDS]) for arm in ARMS}
    rows = [[arm, *(f"{each.mean():.2f}" for each in result)] for arm, result in results.items()]
    for arm, other in (("regret", "error"), ("noise", "error"), ("noise", "regret")):
        changes = results[arm] - results[other]
        cells = ("{:+.2f} ({:+.2f} to {:+.2f})".format(*paired_interval(each)) for each in changes)
        rows.append([f"{arm} less {other}", *cells])
    print_table(["Fine-tuned on", "Regret, km", "MSE", "Mean wait, s", "Unserved, %"], rows)


def main() -> None:
    for seed in SEEDS:
        fine_tune(seed)
    compare()
