"""A fitted model, as `fit` and `load_model` give it."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from fleetcast.datamodules.readers.frames import TablesLike
from fleetcast.domain.clock import Instant, local
from fleetcast.domain.errors import InputError
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fleetcast.models.checkpoints.round_trip import require_same_forecasts
from fleetcast.models.forecaster import MODELS, Forecaster
from fleetcast.report.forecast import ForecastResults, forecast_sections
from fleetcast.report.html import Page
from fleetcast.workflows.data import Data
from fleetcast.workflows.live.forecaster import forecast
from fleetcast.workflows.reported import Reported

CHECKED_ORIGINS = 8  # at which a saved model must forecast as it did
TEST_AGAIN = "Test it with fit(data, checkpoint=model, max_epochs=0)."


@dataclass(frozen=True, eq=False, repr=False)
class Model(Reported):
    """A forecaster with all that forecasting and deciding need, and how it did in its test."""

    checkpoint: Checkpoint
    notes: tuple[str, ...] = ()  # how the data narrowed it, and whether it fell behind
    _test: ForecastResults | None = None  # a loaded one has only the metrics

    @property
    def name(self) -> str:
        return self.checkpoint.name or MODELS.name_of(self.forecaster)

    @property
    def forecaster(self) -> Forecaster:
        return self.checkpoint.forecaster

    @property
    def metrics(self) -> dict[str, Any]:
        """The content of `metrics.json`."""
        if self.checkpoint.metrics is None:
            raise InputError("this checkpoint was stored without its metrics", mend=TEST_AGAIN)
        return self.checkpoint.metrics

    @property
    def forecasts(self) -> pl.DataFrame:
        """Those of the test part: the rows of `forecasts.parquet`."""
        return self.tested.forecast.to_table()

    def predict(
        self,
        demand: Data | TablesLike | None = None,
        *,
        trips: TablesLike | None = None,
        covariates: TablesLike | None = None,
        at: Instant | None = None,
        **data: Any,
    ) -> pl.DataFrame:
        """`fleetcast.forecast` as a table. What is doubtful in the records becomes a warning."""
        made = forecast(self, demand, trips=trips, covariates=covariates, at=at, **data)
        for note in made.notes:
            if note.startswith(("Warning: ", "Rows left out")):
                warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
        return made.to_table()

    def save(self, path: str | Path) -> None:
        """Write `model.ckpt`, unless it would not read back to the same forecasts."""
        save_checkpoint(path, self.checkpoint, self._require_same if self._test else None)

    @property
    def tested(self) -> ForecastResults:
        if self._test is None:
            raise InputError("a stored model does not hold its test's forecasts", mend=TEST_AGAIN)
        return self._test

    def _draw(self) -> Page:
        dataset, sections = self.tested.dataset, forecast_sections(self.tested)
        notes = [note for note in self.notes if note not in self.warnings]
        sections[0] = replace(sections[0], summary=[*self.warnings, *sections[0].summary])
        return Page(f"Demand forecast: {dataset.name}", sections, [*dataset.notes, *notes])

    @property
    def warnings(self) -> list[str]:
        return [note for note in self.notes if note.startswith("Warning: ")]

    def sentences(self) -> list[str]:
        profile, forecaster = self.checkpoint.profile, self.forecaster
        until = local(self.checkpoint.fitted_until, profile.timezone)
        about = (
            f"{self.name} forecasts {forecaster.horizon} steps of {profile.interval / 60:g} "
            f"minutes in {len(profile.zones)} zones, from records up to {until:%Y-%m-%d %H:%M}."
        )
        return [*self.notes, about, *(self.errors() if self.checkpoint.metrics else ())]

    def errors(self) -> list[str]:
        """The test errors beside the baselines', as lines of a table."""
        test, validation = self.metrics["test"], self.metrics["validation"]
        rows = {self.name: test}
        rows |= {name: row for name, row in self.metrics["baselines"].items() if name != self.name}
        lines = [f"{'Test errors':<24}{'MAE':>10}{'RMSE':>10}{'MSE':>10}"]
        for name, row in rows.items():
            lines.append(f"{name:<24}{row['mae']:>10.3f}{row['rmse']:>10.3f}{row['mse']:>10.3f}")
        if "regret" in test:
            lines.append(
                f"Regret of a decision: {test['regret']:.2f} km in testing, "
                f"{validation['regret']:.2f} km in validation."
            )
        return lines

    def _require_same(self, restored: Checkpoint) -> None:
        dataset = self.tested.dataset
        origins = (self.tested.forecast.issued_at - dataset.demand.start) // dataset.demand.interval
        origins = origins[:: len(origins) // CHECKED_ORIGINS + 1]
        require_same_forecasts(self.forecaster, restored.forecaster, dataset, origins)


def load_model(path: str | Path) -> Model:
    """Read a `model.ckpt`, which runs no code. A class of your own must have been imported."""
    return Model(load_checkpoint(path))
