"""What `stid` is worth to riders on the 2024 test days, beside the average and the true counts."""

import json

import numpy as np

from benchmarks.harness import DATA_2024, FLEET_2024, OUTPUTS, fleetcast, print_table, real_speeds
from fleetcast.report.verdicts import SHOWN, TABULATED, shown
from fleetcast.sim.compare import paired_interval


def main() -> None:
    out, days = OUTPUTS / "forecast_worth", ("sim.days=5", "sim.seeds=1", real_speeds(2022))
    words = ("model=stid", "policies=[supply_aware]", FLEET_2024, *days, "overwrite=true")
    fleetcast("train", *DATA_2024, *words, f"out={out}")
    runs = json.loads((out / "simulation.json").read_text())["forecast_worth"]
    by_basis = {
        basis: np.array([[run[key] for key in TABULATED] for run in runs if run["basis"] == basis])
        for basis in dict.fromkeys(run["basis"] for run in runs)
    }
    rows = []
    for basis, values in by_basis.items():
        change = paired_interval(values[:, 0] - by_basis["historical average"][:, 0])
        cells = map(shown, TABULATED, values.mean(0))
        rows.append([basis, *cells, "{:+.1f} ({:+.1f} to {:+.1f})".format(*change)])
    print_table(["Going by", *(SHOWN[key][0] for key in TABULATED), "Change in the wait, s"], rows)
