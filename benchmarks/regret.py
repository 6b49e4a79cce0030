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
from fleetcast.domain.clock import Calendar
from fleetcast.sim.compare import paired_interval
from fleetcast.workflows.simulation.plan import plan_simulation

NETWORK = (*DATA_2024, "model=stid", FLEET_2024, "simulate=false")
TUNING = (
    f"checkpoint={OUTPUTS}/regret_base/model.ckpt",
    *("trainer.max_epochs=3", "model.windows_per_epoch=1024", "model.learning_rate=0.001"),
)
ARMS = {
    "error": (),
    "overestimation": ("loss.overestimation=0.05",),
    "decision": ("loss=decision", "trainer.monitor=regret"),
}
SIMULATED_DAYS = 4


def fine_tune(arms=tuple(ARMS)) -> None:
    for arm in arms:
        run = train(*NETWORK, real_speeds(2022), *TUNING, *ARMS[arm], keep=f"regret_{arm}")
        print(f"Fine-tuning on {arm} took {run.seconds:.0f} s and {run.gigabytes:.1f} GB.")


def by_day(times: np.ndarray, values: np.ndarray, timezone: str) -> np.ndarray:
    days = Calendar.at(times, timezone).day
    return np.array([values[days == day].mean() for day in np.unique(days)])


def compare() -> None:
    """Test regret, error and simulated waiting of each arm, paired by day with the first."""
    words = ("loss=decision", "loss.decision.windows=400", "sim.seeds=1", real_speeds(2022))
    cfg = config("train", *NETWORK, *words, f"sim.days={SIMULATED_DAYS}", "optim.time_limit=3600")
    data, recipe = announced(data_settings(cfg.data)), recipe_from(cfg, Job())
    recipe.loss(data)
    simulation = plan_simulation(data, recipe.sim, PolicyKeys(cfg, Job()).lineup("mivr"))
    demand, results = data.dataset.demand, {}
    for arm in ARMS:
        forecast = read_forecast(OUTPUTS / f"regret_{arm}/forecasts.parquet")
        times, regrets = np.array(list(recipe.decision.regrets(forecast, demand).items())).T
        truth = demand.counts[(forecast.times - demand.start) // demand.interval]
        errors = ((forecast.mean - truth) ** 2).mean((1, 2))
        runs = simulation.run(replace(forecast, std=None)).runs
        results[arm] = (
            by_day(times, regrets, demand.timezone),
            by_day(forecast.issued_at, errors, demand.timezone),
            np.array([run.mean_wait_s for run in runs]),
            np.array([100 * run.unserved_share for run in runs]),
        )
    rows = [[arm, *(f"{days.mean():.2f}" for days in result)] for arm, result in results.items()]
    for arm, other in (
        ("overestimation", "error"),
        ("decision", "error"),
        ("decision", "overestimation"),
    ):
        pairs = zip(results[arm], results[other], strict=True)
        cells = ("{:+.2f} ({:+.2f} to {:+.2f})".format(*paired_interval(a - b)) for a, b in pairs)
        rows.append([f"{arm} less {other}", *cells])
    print_table(["Fine-tuned on", "Regret, km", "MSE", "Mean wait, s", "Unserved, %"], rows)


def main() -> None:
    train(*NETWORK, keep="regret_base")
    fine_tune()
    compare()
