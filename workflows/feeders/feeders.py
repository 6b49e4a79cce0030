"""`feeders`: headways, on-demand fleets and their fare, within one budget."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Unpack

import numpy as np

from fleetcast.datamodules.readers.frames import as_polars
from fleetcast.datamodules.sources import demo_network
from fleetcast.domain.checks import build
from fleetcast.domain.feeders import FeederStudy
from fleetcast.workflows.data_settings import for_files
from fleetcast.workflows.drives import data_keys
from fleetcast.workflows.feeders.assumptions import assumptions
from fleetcast.workflows.feeders.case import case_of
from fleetcast.workflows.feeders.plans import Planner
from fleetcast.workflows.feeders.result import FeedersResult
from fleetcast.workflows.feeders.settings import FeederSettings
from fleetcast.workflows.keys import FeederKeys


def feeders(*, data: Mapping[str, Any] | None = None, **keys: Unpack[FeederKeys]) -> FeedersResult:
    """Plan lines and on-demand service together. It takes the keys of the command, groups as dicts.

    Without `gtfs`, `demand` and `zones`, it plans a generated network.
    """
    settings = build(FeederSettings, as_polars(keys), "")
    with TemporaryDirectory() as folder:
        return planned_feeders(settings, data or {}, Path(folder))


def planned_feeders(
    settings: FeederSettings, data: Mapping[str, Any], example: Path
) -> FeedersResult:
    """The generated network, if it is needed, is written to the folder `example`."""
    source = for_files(data_keys(data, "feeders"))
    reader = source.reader()
    name = Path(settings.gtfs).name if settings.gtfs else "a synthetic network"
    if settings.gtfs is None:
        ridership = demo_network.RIDERSHIP if settings.ridership is None else settings.ridership
        tables: dict[str, Any] = demo_network.write_demo_network(example)
        settings = replace(settings, ridership=ridership, **tables)
        reader.note(demo_network.NOTE)
    case = case_of(settings, source.files, reader)
    reader.note(f"Today's service is that of {case.day:%A, %Y-%m-%d}, with no on-demand vehicles.")
    planner = Planner(case, settings, reader)
    plans = planner.plans()
    if not replace(case.limits, budget=np.inf).allows(case.today):
        reader.note("Today's service does not meet the limits, so a plan that does may be worse.")
    study = FeederStudy(
        zones=case.zones,
        lines=case.problem.lines,
        regions=case.regions,
        periods=settings.spans,
        trips=np.bincount(case.demand.pairs[:, 0], case.demand.trips.sum(0), len(case.zones)),
        left_out=case.demand.left_out,
        budget=case.limits.budget,
        objective=settings.objective,
        plans={name: planner.described(plan) for name, plan in plans.items()},
        curve={
            budget: None if plan is None else planner.described(plan)
            for budget, plan in (planner.curve(plans) if settings.curve else {}).items()
        },
        assumptions=assumptions(case, settings),
    )
    return FeedersResult(study, name, tuple(reader.notes))
