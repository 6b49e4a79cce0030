"""What `simulate` gives."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from fleetcast.domain.dataset import Dataset
from fleetcast.domain.simulation import Comparison, Difference
from fleetcast.domain.storage import as_json
from fleetcast.report.html import Page
from fleetcast.report.records import record_verdicts
from fleetcast.report.simulation import simulation_sections
from fleetcast.report.verdicts import verdicts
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
        """A row for each policy, day, fleet size and seed."""
        return pl.DataFrame(self._runs(), infer_schema_length=None).fill_nan(None)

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
    def notes(self) -> tuple[str, ...]:
        return self._comparison.notes

    def to_dict(self) -> dict[str, Any]:
        """The content of `simulation.json`."""
        content = {
            "format_version": FORMAT_VERSION,
            "runs": self._runs(),
            "comparison": [asdict(difference) for difference in self._comparison.differences],
            "summary": self._findings(),
            "notes": self.notes,
        }
        needed = {} if self.fleet_needed is None else {"fleet_needed": self.fleet_needed}
        shifts = {} if self.shifts is None else {"shifts": self.shifts.to_dicts()}
        return as_json(content | needed | shifts)

    def sentences(self) -> list[str]:
        return [*self.notes, *self._findings()]

    def _findings(self) -> list[str]:
        return [*verdicts(self._comparison), *record_verdicts(self._comparison)]

    def _draw(self) -> Page:
        dataset = self._dataset
        assert dataset.zones is not None
        return Page(
            f"Rebalancing policies: {dataset.name}",
            simulation_sections(self._comparison, dataset.zones, dataset.demographics),
            [*dataset.notes, f"Policies go by {self._basis}."],
        )

    def _runs(self) -> list[dict[str, Any]]:
        return [
            {key: value for key, value in vars(run).items() if not isinstance(value, np.ndarray)}
            for run in self._comparison.runs
        ]
