"""Further runs of one policy: what fairness costs, and what the forecast is worth.

Of several services, they take the last.
"""

from collections.abc import Mapping
from dataclasses import replace

from tqdm import tqdm

from fleetcast.domain.checks import with_settings
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.simulation import (
    AVERAGE,
    FORECAST,
    TRUTH,
    Comparison,
    FairnessCurve,
    ForecastWorth,
    Run,
    run_name,
)
from fleetcast.optim.rebalancing.policies.supply_aware import SupplyAware
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.report.verdicts import by_policy, featured_fleet
from fleetcast.sim.compare import Experiment, differences
from fleetcast.workflows.policies import MANY_ZONES
from fleetcast.workflows.simulation.plan import Simulation

LEVELS = (0.0, 0.3, 0.6, 1.0)


def check_questions(simulation: Simulation, has_forecast: bool) -> None:
    """Refuse, before anything runs, those that cannot be answered."""
    sim, policies = simulation.settings, simulation.experiment.policies
    if sim.fairness_levels and _fair_one(policies) is None:
        raise InputError("sim.fairness_levels needs supply_aware among the policies")
    if sim.forecast_worth and not (has_forecast and _heeding(policies)):
        mend = "Give a model or a forecast file, and a policy such as supply_aware or mivr."
        raise InputError(
            "sim.forecast_worth needs a forecast, and a policy that goes by it", mend=mend
        )


def fairness_curve(
    simulation: Simulation, done: Comparison, forecast: Forecast | None, progress: bool
) -> FairnessCurve | None:
    """Unless `sim.fairness_levels` says, only where policies are compared in a small city."""
    plan, levels = simulation.experiment, simulation.settings.fairness_levels
    if levels is None:
        compared = len(plan.policies) > 1 and len(plan.fleets) == len(plan.services) == 1
        levels = list(LEVELS) if compared and len(plan.city.zones) <= MANY_ZONES else []
    if not levels or (name := _fair_one(plan.policies)) is None:
        return None
    policy, fleet = plan.policies[name], featured_fleet(done)
    assert isinstance(policy, SupplyAware)
    others = sorted(set(levels) - {policy.fairness})
    variants = {str(level): with_settings(policy, {"fairness": level}) for level in others}
    service = [*plan.services][-1]
    trial = replace(
        plan.with_only(variants, service), fleets=[fleet], days=plan.days[:1], seeds=plan.seeds[:1]
    )
    name = run_name(name, service)
    runs = dict(zip(others, _runs(simulation, trial, forecast, "Fairness", progress), strict=True))
    runs[policy.fairness] = by_policy(done, fleet)[name][0]
    return FairnessCurve(name, policy.fairness, dict(sorted(runs.items())))


def forecast_worth(
    simulation: Simulation, done: Comparison, forecast: Forecast | None, progress: bool
) -> ForecastWorth | None:
    """For `supply_aware` if it was simulated, and else for the last policy that heeds one."""
    plan, fleet = simulation.experiment, featured_fleet(done)
    names = _heeding(plan.policies)
    if not (names and forecast):
        return None
    name = _fair_one(plan.policies) or names[-1]
    service = [*plan.services][-1]
    trial = replace(plan.with_only({name: plan.policies[name]}, service), fleets=[fleet])
    name = run_name(name, service)
    by_basis = {
        AVERAGE: _runs(simulation, trial, None, "With the average", progress),
        FORECAST: by_policy(done, fleet)[name],
        TRUTH: _runs(simulation, trial, simulation.truth(), "With the truth", progress),
    }
    runs = tuple(
        replace(run, policy=basis, service="") for basis, each in by_basis.items() for run in each
    )
    return ForecastWorth(name, runs, differences(runs))


def _heeding(policies: Mapping[str, Policy | None]) -> list[str]:
    """Those that go by any forecast. Others go by past days or the average."""
    return [name for name, each in policies.items() if each and each.needs in ("mean", "std")]


def _fair_one(policies: Mapping[str, Policy | None]) -> str | None:
    """The last of them that has a fairness to vary."""
    return next(
        (name for name in reversed([*policies]) if isinstance(policies[name], SupplyAware)), None
    )


def _runs(
    simulation: Simulation, trial: Experiment, forecast: Forecast | None, title: str, progress: bool
) -> list[Run]:
    results = (
        trial.runs(simulation.outlook(forecast), simulation.settings.workers) if len(trial) else ()
    )
    return [run for run, _ in tqdm(results, title, len(trial), unit="run", disable=not progress)]
