"""`experiment=best` beside LightGBM on the 2024 benchmark, over three seeds.

Both learn from the validation part, after it has said when to stop.
"""

from statistics import fmean

from benchmarks.forecasters import HEADER, row
from benchmarks.harness import DATA_2024, print_table
from benchmarks.runs import train


def main(seeds: tuple[int, ...] = (0, 1, 2)) -> None:
    words = (*DATA_2024, "experiment=best", "simulate=false")
    runs = {seed: train(*words, f"seed={seed}", keep=f"best_{seed}").metrics for seed in seeds}
    trees = {seed: metrics["baselines"]["lightgbm"] for seed, metrics in runs.items()}
    rows = [
        [*row(f"seed={seed}", metrics), *(f"{trees[seed][key]:.3f}" for key in ("mse", "mae"))]
        for seed, metrics in runs.items()
    ]
    print_table([*HEADER, "LightGBM's MSE", "Its MAE"], rows)
    ours = fmean(metrics["test"]["mse"] for metrics in runs.values())
    theirs = fmean(each["mse"] for each in trees.values())
    print(f"Mean MSE {ours:.3f} against {theirs:.3f}: {ours / theirs - 1:+.2%}\n")
