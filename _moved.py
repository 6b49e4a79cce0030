"""Modules that have moved stay importable at their old paths, which users' code and YAML hold."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

ROOT = "fleetcast."
# From an old path to the new one, followed by any modules that took a part of it.
MOVED = {
    "commands.city": "workflows.simulation.city",
    "commands.config": "commands.settings.config domain.checks",
    "commands.data": "workflows.data commands.settings.data domain.clock",
    "commands.days": "workflows.simulation.days",
    "commands.decision_loss": "workflows.forecasting.decision_loss",
    "commands.evaluation": "models.evaluation",
    "commands.export": "commands.cli.export models.networks.onnx_export",
    "commands.fitting": "workflows.forecasting.recipe",
    "commands.folder": "commands.cli.folder",
    "commands.help": "commands.cli.help commands.cli.library",
    "commands.launch": "commands.cli.launch",
    "commands.line_demand": "workflows.transit.line_demand",
    "commands.line_supply": "workflows.transit.line_supply",
    "commands.models": "commands.settings.models",
    "commands.moves": "workflows.live.moves",
    "commands.objective": "workflows.tuning.trial",
    "commands.outlook": "models.scenarios.for_policies",
    "commands.pair_demand": "workflows.transit.pair_demand",
    "commands.policies": "commands.settings.policies workflows.policies",
    "commands.rebalancer": "workflows.live.rebalancer",
    "commands.recent": "workflows.live.record_checks domain.clock",
    "commands.route_demand": "workflows.transit.route_demand",
    "commands.search": "workflows.tuning.study workflows.tuning.space",
    "commands.simulation": "workflows.simulation.plan",
    "commands.task": "models.inputs.training_data",
    "commands.tracking": "commands.cli.tracking",
    "commands.training": "models.training.loop models.training.keeper",
    "commands.warm": "workflows.live.forecaster",
    "datamodules.area": "datamodules.geography.area",
    "datamodules.cache": "datamodules.demand.cache",
    "datamodules.counting": "datamodules.demand.counting",
    "datamodules.coverage": "datamodules.demand.coverage",
    "datamodules.demo": "datamodules.sources.demo",
    "datamodules.demo_line": "datamodules.sources.demo_line",
    "datamodules.download": "datamodules.sources.download",
    "datamodules.files": "datamodules.sources.files",
    "datamodules.forecasts": "datamodules.readers.forecasts",
    "datamodules.gtfs": "datamodules.transit.gtfs",
    "datamodules.gtfs_export": "datamodules.transit.gtfs_export",
    "datamodules.gtfs_line": "datamodules.transit.gtfs_line",
    "datamodules.journeys": "datamodules.demand.journeys",
    "datamodules.limits": "datamodules.size_limits",
    "datamodules.line_riders": "datamodules.transit.line_riders",
    "datamodules.nyc": "datamodules.sources.nyc",
    "datamodules.pairs": "datamodules.demand.pairs",
    "datamodules.prepared": "datamodules.demand.prepared",
    "datamodules.readers.layout": "datamodules.demand.layout",
    "datamodules.readers.records": "datamodules.demand.records",
    "datamodules.stop_table": "datamodules.transit.stop_table",
    "datamodules.streets": "datamodules.geography.streets",
    "datamodules.tally": "datamodules.demand.tally",
    "datamodules.travel": "datamodules.geography.travel",
    "models.checkpoint": "models.checkpoints.checkpoint models.checkpoints.torch_file",
    "models.copula": "models.scenarios.copula",
    "models.covariates": "models.inputs.covariates",
    "models.features": "models.inputs.features",
    "models.graphs": "models.inputs.graphs",
    "models.levels": "models.inputs.levels",
    "models.losses": "models.training.losses",
    "models.metrics": "models.scores metrics",
    "models.module": "models.training.module",
    "models.network": "models.networks.network",
    "models.neural": "models.networks.neural",
    "models.plain": "models.checkpoints.plain",
    "models.regret": "models.training.regret",
    "models.seasonality": "models.inputs.seasonality",
    "optim.arcs": "optim.rebalancing.arcs",
    "optim.batch": "optim.lp.batch",
    "optim.decision": "optim.rebalancing.decision",
    "optim.dispatch": "optim.rebalancing.dispatch",
    "optim.fluid": "optim.rebalancing.policies.fluid",
    "optim.gradients": "optim.lp.gradients",
    "optim.layer": "optim.rebalancing.layer",
    "optim.mivr": "optim.rebalancing.policies.mivr",
    "optim.outlook": "optim.rebalancing.demand_ahead",
    "optim.policy": "optim.rebalancing.policy",
    "optim.prescriptive": "optim.rebalancing.policies.prescriptive",
    "optim.problem": "optim.rebalancing.problem",
    "optim.program": "optim.lp.program",
    "optim.queueing": "optim.rebalancing.policies.queueing",
    "optim.robust": "optim.rebalancing.policies.robust",
    "optim.saa": "optim.rebalancing.policies.saa",
    "optim.solver": "optim.lp.solver",
    "optim.supply_aware": "optim.rebalancing.policies.supply_aware",
    "optim.transit.boardings": "optim.timetable.boardings",
    "optim.transit.demand_forms": "optim.timetable.demand_forms",
    "optim.transit.descent": "optim.timetable.descent",
    "optim.transit.limits": "optim.lp.deadlines",
    "optim.transit.loops": "optim.routes.loops",
    "optim.transit.pricing": "optim.timetable.cost",
    "optim.transit.progress": "optim.timetable.progress",
    "optim.transit.replay": "optim.timetable.replay",
    "optim.transit.route_rules": "optim.routes.rules",
    "optim.transit.routes": "optim.routes.search",
    "optim.transit.screening": "optim.routes.screening",
    "optim.transit.service": "optim.timetable.problem",
    "optim.transit.shuttles": "optim.routes.shuttles",
    "optim.transit.timetable": "optim.timetable.search",
    "optim.transit.trials": "optim.timetable.trials",
    "optim.vr": "optim.rebalancing.policies.vr",
    "report.page": "report.sections report.html",
    "sim.matching": "sim.operators.matching",
    "optim.transit": "",  # only a folder
}
# Under an old path, the old names of its classes.
RENAMED = {
    "commands.route_demand": {"FileOutlook": "GivenForecasts", "FittedOutlook": "FittedForecasts"},
    "datamodules.readers.records": {"Batch": "Rows"},
    "optim.outlook": {"PastDays": "EarlierDays"},
    "optim.transit.loops": {"Network": "StopNetwork"},
    "report.page": {"Table": "TextTable"},
}
# What a YAML file that names one of these, and leaves out these keys, has always meant.
OLD_DEFAULTS: dict[str, dict[str, object]] = {
    "fleetcast.models.networks.stid.Stid": {
        "mixing": 0,
        "seasonal": False,
        "lookback_days": 0,
        "output": "point",
    },
    "fleetcast.models.networks.stgcn.Stgcn": {"learning_rate": 0.005, "batch_size": 32},
    "fleetcast.models.networks.zone_lstm.ZoneLstm": {"zone_embedding": 16},
}


def current_path(target: str) -> str:
    """A `_target_` of any release, as this one writes it."""
    module, _, name = target.removeprefix(ROOT).rpartition(".")
    if not target.startswith(ROOT) or not MOVED.get(module):
        return target
    return f"{ROOT}{MOVED[module].split()[0]}.{RENAMED.get(module, {}).get(name, name)}"


class _OldPaths(MetaPathFinder, Loader):
    """An import hook. An old path gives the new module itself, or a view of its several parts."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        homes = MOVED.get(name.removeprefix(ROOT)) if name.startswith(ROOT) else None
        return None if homes is None else ModuleSpec(name, self, is_package=not homes)

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(ROOT)
        homes = [import_module(ROOT + home) for home in MOVED[old].split()]
        if len(homes) == 1 and old not in RENAMED:
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({k: x for k, x in vars(home).items() if not k.startswith("__")})
        for was, now in RENAMED.get(old, {}).items():
            setattr(module, was, getattr(module, now))


def keep_old_paths() -> None:
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.append(_OldPaths())
