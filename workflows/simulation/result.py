"""What `simulate` gives."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from fleetcast.domain.dataset import Dataset
from fleetcast.domain.simulation import Comparison, Difference, Run
from fleetcast.domain.storage import as_json
from fleetcast.report.fairness import fairness_verdicts
from fleetcast.report.html import Page
from fleetcast.report.prices import price_verdicts
from fleetcast.report.records import record_verdicts
from fleetcast.report.sharing import sharing_verdicts
from fleetcast.report.simulation import simulation_sections
from fleetcast.report.verdicts import verdicts
from fleetcast.report.worth import worth_verdicts
from fleetcast.workflows.reported import Reported

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class SimulationResult(Reported):
    """Policies on the same requests and starting fleets."""

    _comparison: Comparison
    _dataset: Dataset
    _basis: str  # what the policies knew of the demand
    requests: pl.DataFrame | None = None  # the rows of `requests.parquet`, if they were asked for

    @property
    def runs(self) -> pl.DataFrame:
        """A row for each policy, service, day, fleet size and seed."""
        return _table(self._comparison.runs)

    @property
    def comparison(self) -> pl.DataFrame:
        """Each policy less each one before it, by fleet size and metric, with 95% intervals."""
        rows = [asdict(difference) for difference in self._comparison.differences]
        return pl.DataFrame(rows, Difference.__annotations__).fill_nan(None)

    @property
    def fleet_needed(self) -> dict[str, int | None] | None:
        """With `target_wait`: vehicles by policy, or None where no size tried was enough."""
        return self._comparison.fleet_needed

    @property
    def shifts(self) -> pl.DataFrame | None:
        """With `target_wait`: the `hour, vehicles` needed, which the key `shifts` reads."""
        if (found := self._comparison.shifts) is None:
            return None
        return pl.DataFrame({"hour": np.arange(24), "vehicles": found.vehicles})

    @property
    def fairness_curve(self) -> pl.DataFrame | None:
        """A run for each value of `fairness`, with the wait in its worst zone."""
        if (curve := self._comparison.fairness) is None:
            return None
        worst = [run.worst_zone_wait_s for run in curve.runs.values()]
        keys: dict[str, Any] = {
            "fairness": pl.Series([*curve.runs]),
            "policy": pl.lit(curve.policy),
        }
        table = _table(curve.runs.values()).with_columns(**keys, worst_zone_wait_s=pl.Series(worst))
        return table.fill_nan(None)

    @property
    def forecast_worth(self) -> pl.DataFrame | None:
        """One policy's runs under each `basis`: the historical average, the forecast, the truth."""
        if (worth := self._comparison.worth) is None:
            return None
        return _table(worth.runs).with_columns(basis="policy", policy=pl.lit(worth.policy))

    @property
    def notes(self) -> tuple[str, ...]:
        return self._comparison.notes

    def to_dict(self) -> dict[str, Any]:
        """The content of `simulation.json`."""
        content = {
            "format_version": FORMAT_VERSION,
            "runs": [run.figures for run in self._comparison.runs],
            "comparison": [asdict(difference) for difference in self._comparison.differences],
            "summary": self._findings(),
            "notes": self.notes,
        }
        needed = {} if self.fleet_needed is None else {"fleet_needed": self.fleet_needed}
        shifts = {} if self.shifts is None else {"shifts": self.shifts.to_dicts()}
        answers = {"fairness_curve": self.fairness_curve, "forecast_worth": self.forecast_worth}
        answered = {key: table.to_dicts() for key, table in answers.items() if table is not None}
        return as_json(content | needed | shifts | answered)

    def sentences(self) -> list[str]:
        return [*self.notes, *self._findings()]

    def _findings(self) -> list[str]:
        tellers = (
            verdicts,
            sharing_verdicts,
            price_verdicts,
            record_verdicts,
            fairness_verdicts,
            worth_verdicts,
        )
        return [sentence for tell in tellers for sentence in tell(self._comparison)]

    def _draw(self) -> Page:
        dataset = self._dataset
        assert dataset.zones is not None
        return Page(
            f"Rebalancing policies: {dataset.name}",
            simulation_sections(self._comparison, dataset.zones, dataset.demographics),
            [*dataset.notes, f"Policies go by {self._basis}."],
        )


def _table(runs: Iterable[Run]) -> pl.DataFrame:
    return pl.DataFrame([run.figures for run in runs], infer_schema_length=None).fill_nan(None)
