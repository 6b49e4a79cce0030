"""What `feeders` gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fleetcast.domain.feeders import KINDS, FeederPlan, FeederStudy, period_text
from fleetcast.domain.storage import as_json
from fleetcast.report.feeders import feeder_sections
from fleetcast.report.html import Page
from fleetcast.workflows.reported import Reported

TOTALS = (
    "spent",
    "cost",
    "benefit",
    "minutes",
    "fares",
    "fare_factor",
    "coverage",
    "connected",
    "stranded",
)


@dataclass(frozen=True, eq=False, repr=False)
class FeedersResult(Reported):
    _study: FeederStudy
    _name: str  # the feed's
    notes: tuple[str, ...]

    @property
    def cost(self) -> float:
        """The plan's objective. Lower is better."""
        return self._study.cost_of("plan")

    @property
    def baseline_cost(self) -> float:
        """The same of today's service."""
        return self._study.cost_of("today")

    @property
    def headways(self) -> pl.DataFrame:
        """The rows of `headways.csv`, by period and line. A closed line has no headway."""
        study, lines = self._study, self._study.lines
        columns: dict[str, Any] = {"route": lines.ids, "name": lines.names}
        for suffix, plan in (("", study.plans["plan"]), ("_today", study.plans["today"])):
            headway = lines.headways(plan.runs, study.periods) / 60
            own = {"runs": plan.runs, "headway_min": headway, "boardings": plan.boardings}
            columns |= {name + suffix: values for name, values in own.items()}
        return self._by_period(columns)

    @property
    def fleets(self) -> pl.DataFrame:
        """The rows of `fleets.csv`, by period and region."""
        regions, plan = self._study.regions, self._study.plans["plan"]
        columns = {
            "region": np.array(regions.names, str),
            "area_km2": regions.area_km2,
            "vehicles": plan.vehicles,
        }
        return self._by_period(columns | {"rides": plan.rides, "wait_min": plan.waits / 60})

    @property
    def gains(self) -> pl.DataFrame:
        """The rows of `gains.csv`: what the trips from each zone gain over today."""
        study, plan, today = self._study, self._study.plans["plan"], self._study.plans["today"]
        region = [study.regions.names[at] if at >= 0 else None for at in study.regions.of_zone]
        columns = {
            "zone": study.zones.ids,
            "name": study.zones.names,
            "region": pl.Series(region, dtype=pl.String),
        }
        gains = {"trips": study.trips, "gain": plan.surplus - today.surplus}
        return pl.DataFrame(
            columns | gains | {"reached": plan.reached, "reached_today": today.reached}
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        study, plan = self._study, self._study.plans["plan"]
        return as_json(
            {
                "cost": self.cost,
                "baseline_cost": self.baseline_cost,
                "objective": study.objective,
                "budget": study.budget,
                "spent": plan.spent,
                "fare_factor": plan.fare_factor,
                "headways": self.headways.to_dicts(),
                "fleets": self.fleets.to_dicts(),
                "plans": {name: _totals(each) for name, each in study.plans.items()},
                "curve": [
                    {"budget": x, "plan": each and _totals(each)} for x, each in study.curve.items()
                ],
                "trips": study.trips.sum(),
                "left_out": dict(study.left_out),
                "unreached_zones": np.array(study.zones.ids)[~plan.reached].tolist(),
                "unreached_trips": study.trips[~plan.reached].sum(),
                "assumptions": [
                    dict(zip(("figure", "value", "source"), row, strict=True))
                    for row in study.assumptions
                ],
                "notes": self.notes,
            }
        )

    def _by_period(self, columns: dict[str, Any]) -> pl.DataFrame:
        periods = np.array([[period_text(period)] for period in self._study.periods])
        arrays = np.broadcast_arrays(periods, *columns.values())
        frame = pl.DataFrame(
            [array.ravel() for array in arrays], ["period", *columns], orient="col"
        )
        return frame.with_columns(pl.col(pl.Float64).replace(np.inf, None))

    def _draw(self) -> Page:
        return Page(f"Lines and feeders for {self._name}", feeder_sections(self._study), self.notes)


def _totals(plan: FeederPlan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in TOTALS} | {
        "riders": plan.riders.sum(),
        "riders_by_kind": dict(zip(KINDS, plan.riders.tolist(), strict=True)),
        "runs": plan.runs.tolist(),
        "vehicles": plan.vehicles.tolist(),
    }
