"""What each rule of `fleetcast routes` saves on test hours, with paired 95% intervals."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import fleetcast, print_table
from benchmarks.routes import JERSEY_CITY
from fleetcast.domain.studies import RULES
from fleetcast.sim.compare import paired_interval

CASES = {
    "Jersey City": [*JERSEY_CITY, "busiest=6", "test_hours=100"],
    "Demo city": ["test_hours=30"],
}


def main() -> None:
    rows = []
    for case, words in CASES.items():
        with tempfile.TemporaryDirectory() as out:
            fleetcast("routes", *words, "solver.time_limit=3600", f"out={out}")
            test = json.loads(Path(out, "plan.json").read_text())["test"]
        plans = [hour["plans"] for hour in test["hours"]]
        saved = {rule: np.array([one[rule]["saving_s"] / 60 for one in plans]) for rule in RULES}
        for rule, minutes in saved.items():
            mean, _, high = paired_interval(minutes - saved["best_mean"])
            against = "" if rule == "best_mean" else f"{mean:+.1f} ± {high - mean:.1f}"
            share = f"{test['scores'][rule]['share_of_hindsight']:.1%}"
            rows.append(
                (f"{case}, {len(plans)} hours", rule, f"{minutes.mean():.1f}", share, against)
            )
    print_table(
        ("Data", "Rule", "Minutes saved an hour", "Of hindsight", "Against best_mean"), rows
    )
