"""Policies on the same requests and starting fleets, and the differences between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from math import prod

import numpy as np
import polars as pl
from joblib import delayed, effective_n_jobs
from scipy import special

from fleetcast.domain.city import City
from fleetcast.domain.simulation import METRICS, MONEY_METRICS, SHARING_METRICS, Difference, Run
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.sim.day import Day, request_table, simulate_day, summarise
from fleetcast.sim.processes import processes
from fleetcast.sim.simulator import Rules, Service


@dataclass(frozen=True)
class Experiment:
    """Every policy on every day, with every fleet size and seed. `None` is no rebalancing.

    Each policy runs under each of the `services`, which take the place of the one in the rules.
    """

    city: City
    days: Sequence[Day]
    policies: Mapping[str, Policy | None]
    fleets: Sequence[int]
    seeds: Sequence[int]
    rules: Rules
    services: Mapping[str, Service | None] = field(default_factory=lambda: {"": None})

    def __len__(self) -> int:
        return prod(map(len, (self.days, self.policies, self.fleets, self.seeds, self.services)))

    def with_only(self, policies: Mapping[str, Policy | None], service: str) -> "Experiment":
        return replace(self, policies=policies, services={service: self.services[service]})

    def runs(
        self, outlook: Outlook, workers: int = -1, tables: bool = False
    ) -> Iterator[tuple[Run, pl.DataFrame | None]]:
        """Each run, with its requests if `tables`. The results do not depend on `workers`."""
        jobs = product(self.fleets, self.services, self.policies.items(), self.days, self.seeds)
        rules = {name: replace(self.rules, service=each) for name, each in self.services.items()}
        workers = min(effective_n_jobs(workers), len(self))
        parallel = processes(workers, self.policies.values(), return_as="generator")
        return parallel(
            delayed(_run)(
                self.city, day, outlook, name, policy, fleet, seed, rules[service], service, tables
            )
            for fleet, service, (name, policy), day, seed in jobs
        )


def _run(
    city: City,
    day: Day,
    outlook: Outlook,
    name: str,
    policy: Policy | None,
    fleet: int,
    seed: int,
    rules: Rules,
    service: str,
    tables: bool,
) -> tuple[Run, pl.DataFrame | None]:
    done = simulate_day(city, day, outlook, policy, fleet, seed, rules)
    run = summarise(done, name, day, seed, service)
    return run, request_table(done, run) if tables else None


def paired_interval(differences: np.ndarray) -> tuple[float, float, float]:
    """The mean of paired differences, and the ends of its 95% interval from Student's t."""
    pairs = len(differences)
    mean = float(differences.mean()) if pairs else np.nan
    if pairs < 2:
        return mean, np.nan, np.nan
    half = float(special.stdtrit(pairs - 1, 0.975) * differences.std(ddof=1) / np.sqrt(pairs))
    return mean, mean - half, mean + half


def differences(runs: Sequence[Run]) -> tuple[Difference, ...]:
    """Each policy against every one before it, for each fleet size and metric.

    Where services are compared too, a pair differs in the policy or in the service, not in both.

    Seeds of one day share its demand. So with several days, a pair is a day's mean over its
    seeds, and the interval speaks of other days; with one day, a pair is a seed.
    """
    found = []
    pairs = [
        (one.name, other.name)
        for one, other in combinations({run.name: run for run in runs}.values(), 2)
        if one.policy == other.policy or one.service == other.service
    ]
    known = (*METRICS, *SHARING_METRICS, *MONEY_METRICS)
    metrics = [metric for metric in known if runs and metric in runs[0].figures]
    fleets = dict.fromkeys(run.fleet for run in runs)
    days = len({run.day for run in runs})
    ordered = sorted(runs, key=lambda run: (run.day, run.seed))
    for fleet, (baseline, policy), metric in product(fleets, pairs, metrics):
        values = np.array(
            [
                [run.figures[metric] for run in ordered if (run.name, run.fleet) == (name, fleet)]
                for name in (baseline, policy)
            ]
        )
        values = values.reshape(2, days, -1).mean(2) if days > 1 else values
        before, after = values[:, np.isfinite(values).all(0)]
        mean, low, high = paired_interval(after - before)
        level = float(before.mean()) if len(before) else np.nan
        noise = not (low > 0 or high < 0)
        found.append(
            Difference(policy, baseline, fleet, metric, len(before), level, mean, low, high, noise)
        )
    return tuple(found)


def fleet_needed(runs: Sequence[Run], wait_s: float, unserved: float) -> dict[str, int | None]:
    """By policy, the smallest fleet within both limits, interpolated between the sizes tried.

    The limit on unserved requests matters: a small fleet can be quick for the few that it serves.
    """
    needed: dict[str, int | None] = {}
    fleets = sorted({run.fleet for run in runs})
    sizes = np.arange(fleets[0], fleets[-1] + 1)
    for policy in dict.fromkeys(run.name for run in runs):
        enough = np.ones(len(sizes), dtype=bool)
        for metric, limit in (("mean_wait_s", wait_s), ("unserved_share", unserved)):
            means = [
                np.mean(
                    [
                        getattr(run, metric)
                        for run in runs
                        if (run.name, run.fleet) == (policy, fleet)
                    ]
                )
                for fleet in fleets
            ]
            enough &= np.interp(sizes, fleets, means) <= limit
        needed[policy] = int(sizes[enough.argmax()]) if enough.any() else None
    return needed
