"""A comparison of policies, checked and made ready: shared by `simulate`, `train` and `tune`."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import numpy as np
import polars as pl
from tqdm import tqdm

from fleetcast.datamodules.readers.shifts import read_shifts
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import NAME_THE_DESTINATION
from fleetcast.domain.city import City
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.domain.simulation import Comparison, Run
from fleetcast.domain.storage import atomic
from fleetcast.models.scenarios.for_policies import oracle, outlook_of
from fleetcast.optim.rebalancing.decision import steps_of
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.sim.compare import Experiment, differences, fleet_needed
from fleetcast.sim.shifts import hourly_need
from fleetcast.sim.simulator import Rules
from fleetcast.workflows.data import Data
from fleetcast.workflows.policies import Lineup
from fleetcast.workflows.simulation.city import for_checkpoint, full_city
from fleetcast.workflows.simulation.days import (
    SimSettings,
    choose_dates,
    choose_fleets,
    day_of,
    least_fleet,
)
from fleetcast.workflows.simulation.notes import assumptions_of, warnings_of
from fleetcast.workflows.simulation.services import with_best_fares
from fleetcast.workflows.speeds.given import speeds_of


@dataclass(frozen=True)
class Simulation:
    dataset: Dataset
    settings: SimSettings
    experiment: Experiment
    profile: SeasonalProfile
    fitted_until: int  # Unix seconds: the city and the profile know nothing later
    notes: tuple[str, ...] = ()  # on the tables that the settings name

    @property
    def city(self) -> City:
        """As a checkpoint stores it."""
        return for_checkpoint(self.experiment.city)

    def outlook(self, forecast: Forecast | None) -> Outlook:
        demand, covariates = self.dataset.demand, self.dataset.covariates
        interval = self.settings.interval
        return outlook_of(self.profile, interval, forecast, demand, covariates, self.fitted_until)

    def truth(self) -> Forecast:
        """The true counts, as far ahead as any of the policies looks."""
        plan, usual = self.experiment, self.outlook(None)
        policies = filter(None, plan.policies.values())
        steps = max((steps_of(policy, plan.city, usual) for policy in policies), default=1)
        span = (plan.days[0].start, plan.days[-1].end)
        return oracle(self.dataset.demand, *span, steps * self.settings.interval)

    def run(
        self, forecast: Forecast | None, requests: Path | None = None, progress: bool = False
    ) -> Comparison:
        """Without a forecast, policies go by the historical average."""
        sim, runs = self.settings, self._runs(forecast, requests, progress)
        comparison = Comparison(runs, differences(runs), notes=self._notes(forecast))
        if sim.target_wait is not None:
            comparison = replace(
                comparison,
                target_wait_s=sim.target_wait,
                target_unserved=sim.target_unserved,
                fleet_needed=fleet_needed(runs, sim.target_wait, sim.target_unserved),
            )
        return comparison

    def with_shifts(
        self, comparison: Comparison, forecast: Forecast | None, progress: bool = False
    ) -> Comparison:
        """Add the vehicles needed in each hour, under the policy that needs the smallest fleet."""
        sim, plan, needed = self.settings, self.experiment, comparison.fleet_needed
        if needed is None or sim.target_wait is None or plan.rules.shifts:
            return comparison
        largest = [run for run in comparison.runs if run.fleet == plan.fleets[-1]]
        best = min(largest, key=lambda run: (needed[run.name] or np.inf, run.mean_wait_s))
        alone = plan.with_only({best.policy: plan.policies[best.policy]}, best.service)
        outlook = self.outlook(forecast)
        with tqdm(desc="Sizing each hour", unit="table", disable=not progress) as shown:

            def simulate(vehicles: np.ndarray) -> tuple[Run, ...]:
                rules = replace(plan.rules, shifts=tuple(vehicles.tolist()))
                trial = replace(alone, fleets=[int(vehicles.max())], rules=rules)
                shown.update()
                return tuple(run for run, _ in trial.runs(outlook, sim.workers))

            swept = [run for run in comparison.runs if run.name == best.name]
            shifts = hourly_need(swept, simulate, sim.target_wait, sim.target_unserved)
        return replace(comparison, shifts=shifts)

    def _runs(
        self, forecast: Forecast | None, requests: Path | None, progress: bool
    ) -> tuple[Run, ...]:
        """Each run's requests wait on disk, since a sweep has more than memory should hold."""
        experiment, runs = self.experiment, list[Run]()
        results = experiment.runs(self.outlook(forecast), self.settings.workers, bool(requests))
        with TemporaryDirectory() as parts:
            shown = tqdm(results, "Simulating", len(experiment), unit="run", disable=not progress)
            for run, table in shown:
                runs.append(run)
                if table is not None:
                    table.write_parquet(Path(parts, f"{len(runs):06d}.parquet"))
            if requests:
                with atomic(requests) as scratch:
                    pl.scan_parquet(sorted(Path(parts).iterdir())).sink_parquet(scratch)
        return tuple(runs)

    def _notes(self, forecast: Forecast | None) -> tuple[str, ...]:
        dataset, plan = self.dataset, self.experiment
        notes = [*plan.city.notes, *self.notes, *warnings_of(dataset, plan)]
        notes += assumptions_of(dataset, self.settings, plan)
        if forecast is not None and (share := 1 - self.covered_share(forecast)) > 0:
            notes.append(
                f"The forecast misses {share:.1%} of the time; the historical average fills in."
            )
        return tuple(notes)

    def covered_share(self, forecast: Forecast) -> float:
        """How much of the simulated time lies within a forecast issued by then."""
        days = self.experiment.days
        times = np.concatenate(
            [np.arange(day.start, day.end, self.settings.interval) for day in days]
        )
        return float(np.mean(forecast.covers(times)))


def plan_simulation(
    data: Data, sim: SimSettings, lineup: Lineup, part: Literal["test", "val"] = "test"
) -> Simulation:
    """A simulation in that part, fitted on the training part alone, as a model is."""
    split, end = data.split, len(data.dataset.demand)
    bins = (split.test_start, end) if part == "test" else (split.val_start, split.test_start)
    return simulation_in(data.dataset, sim, lineup, *bins, split.val_start, data.settings.reader())


def obstacle(dataset: Dataset) -> str | None:
    """Why these data cannot be simulated."""
    if dataset.zones is None or dataset.zones.ids != dataset.demand.zones:
        return "the series are not zones with positions (data.zones gives them)"
    if dataset.flows is None:
        return "the data have no destinations (trips with drop-offs, or data.od, give them)"
    return None


def simulation_in(
    dataset: Dataset,
    sim: SimSettings,
    lineup: Lineup,
    first: int,
    last: int,
    fitted_bins: int | None = None,
    reader: Reader | None = None,
) -> Simulation:
    """Days in the bins from `first` up to `last`; by default fitted on all before them."""
    reader = reader or Reader()
    shifts = read_shifts(sim.shifts, reader) if sim.shifts is not None else None
    if shifts and sim.fleet is None:
        sim = replace(sim, fleet=max(shifts))
    demand = dataset.demand
    part = demand.time_of(np.array([first, last]))
    days = [day_of(dataset, sim, day, part) for day in choose_dates(demand, sim, first, last)]
    past = demand.head(demand.bin_of(days[0].start) if fitted_bins is None else fitted_bins)
    if not past.observed.any():
        raise InputError(
            f"there are no records before {days[0].date} to estimate demand and travel from",
            mend="Choose a later sim.day.",
        )
    city, profile = full_city(dataset, past.end, sim), SeasonalProfile.fit(past)
    if city.travel.destinations is None and dataset.stray_destinations:
        raise InputError(dataset.stray_destinations, mend=NAME_THE_DESTINATION)
    if city.travel.destinations is None:
        raise InputError(
            f"no trip with a destination is known before {days[0].date}",
            mend="Give earlier trips or data.od, or train with simulate=false.",
        )
    policies = {
        name: choice.for_zones(demand.zones, city) if choice else None
        for name, choice in lineup.items()
    }
    fleets = choose_fleets(sim, city, profile, days[0], least_fleet(dataset))
    rules = Rules(sim.one_speed, sim.match_interval, sim.max_wait, sim.boarding_time, shifts)
    timed_by = city.speeds or (None if sim.speeds is None else speeds_of(sim.speeds))
    days = [replace(day, timed_by=timed_by) for day in days]
    seeds = sim.seeds_for(len(demand.zones))
    experiment = Experiment(
        city, days, policies, fleets, seeds, rules, sim.services(sim.boarding_time)
    )
    ready = Simulation(dataset, sim, experiment, profile, past.end, tuple(reader.notes))
    if sim.prices and sim.flat_fare is None:
        experiment, notes = with_best_fares(experiment, ready.outlook(None), sim.workers)
        ready = replace(ready, experiment=experiment, notes=(*ready.notes, *notes))
    return ready
