"""`python train.py` from start to report: on the demo city, and on the 2024 benchmark."""

from benchmarks.harness import DATA_2024, FLEET_2024, print_table, real_speeds
from benchmarks.runs import train

COMMANDS = {"demo": [], "sa_stgcn": [*DATA_2024, "model=sa_stgcn", FLEET_2024]}


def main(names: tuple[str, ...] = tuple(COMMANDS)) -> None:
    rows = []
    for name in names:
        run = train(*COMMANDS[name], *([real_speeds(2022)] if COMMANDS[name] else []), keep=name)
        errors = (run.metrics["test"], run.metrics["baselines"]["historical_average"])
        times = (f"{run.seconds:.0f}", f"{run.metrics['fit_seconds']:.0f}", f"{run.gigabytes:.2f}")
        rows.append([name, *times, *(f"{each['mse']:.3f}" for each in errors)])
    print_table(["Run", "Whole, s", "Fit, s", "Peak GB", "Test MSE", "Historical average"], rows)
