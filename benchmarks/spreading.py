"""The 2024 test part's 5-minute counts, summed to hours and spread back."""

from dataclasses import replace

import numpy as np

from benchmarks.arrivals import counts_2024
from benchmarks.harness import print_table
from fleetcast.domain.spreading import shape_in

PARTS = 12


def main() -> None:
    data = counts_2024("5min")
    demand, first = data.dataset.demand, data.split.test_start
    zones, rows = len(demand.zones), []
    for label, kept in (("All", 1.0), ("One in 20", 0.05)):
        fine = np.random.default_rng(0).binomial(demand.counts[first:].astype(int), kept)
        fine = fine.reshape(-1, PARTS, zones)
        hours, start = fine.sum(1), int(demand.time_of(first))
        observed = demand.observed[first::PARTS]
        hourly = replace(demand, start=start, interval=3600, counts=hours, observed=observed)
        hour, edge, zone = np.ogrid[:24, : PARTS + 1, :zones]
        days = (shape_in(hourly, range(day, day + 24)) for day in range(0, len(hours), 24))
        curve = np.concatenate(
            [np.diff(x.share_by(hour, zone, edge / PARTS), axis=1) for x in days]
        )
        # What chance alone leaves, were the shares known and near even.
        chance = hours.mean() / PARTS * (1 - 1 / PARTS)
        errors = [hours[:, None] * shares - fine for shares in (1 / PARTS, curve)]
        by_zone = [(error**2).mean() for error in errors]
        city = [(error.sum(-1) ** 2).mean() for error in errors]
        rows.append([label, *(f"{value:#.4g}" for value in (*by_zone, chance, *city))])
    header = ["Trips", "MSE by zone: even", "Curve", "Chance alone", "MSE of the city: even"]
    print_table([*header, "Curve"], rows)
