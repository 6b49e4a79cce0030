"""What `speeds` gives."""

from pathlib import Path
from typing import Any

import polars as pl

from fleetcast.datamodules.geography.speeds_file import write_speeds
from fleetcast.domain.clock import stamps
from fleetcast.domain.speed_study import SpeedStudy
from fleetcast.domain.speeds import HasSpeeds
from fleetcast.domain.storage import as_json
from fleetcast.report.html import Page
from fleetcast.report.speeds import speed_sections
from fleetcast.workflows.reported import Reported


class SpeedsResult(Reported, HasSpeeds):
    """Fitted travel times with their test. Give it as `speeds=` to `simulate`."""

    def __init__(self, study: SpeedStudy, name: str, notes: tuple[str, ...]):
        HasSpeeds.__init__(self, study.speeds)
        self._study, self._name, self.notes = study, name, notes

    @property
    def metrics(self) -> dict[str, Any]:
        """The content of `metrics.json`."""
        return as_json(self._study.metrics)

    @property
    def predictions(self) -> pl.DataFrame:
        """The rows of `predictions.parquet`: one for each usable trip of the test part."""
        study, test = self._study, self._study.test
        ids = pl.Series(study.zones.ids, dtype=pl.String)
        return pl.DataFrame(
            {
                "time": stamps(test.start, self.fitted.timezone),
                "actual_s": test.seconds,
                "predicted_s": study.predicted,
                "origin": ids.gather(study.zone_of[test.origin]),
                "destination": ids.gather(study.zone_of[test.destination]),
            }
        )

    def save(self, path: str | Path) -> None:
        """Write `speeds.npz`."""
        write_speeds(path, self.fitted)

    def _draw(self) -> Page:
        return Page(f"Travel times: {self._name}", speed_sections(self._study), self.notes)
