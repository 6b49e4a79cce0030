"""Covariates as model inputs: chosen by name, and standardised on the training part."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.errors import InputError, listing

FARTHEST = 6.0  # standard deviations: a value unlike any in training must not run away


@dataclass(frozen=True)
class Columns:
    """The covariates of one kind that varied in training."""

    names: tuple[str, ...]
    mean: np.ndarray  # [feature]
    std: np.ndarray

    @classmethod
    def fit(cls, names: tuple[str, ...], values: np.ndarray) -> "Columns":
        if not names:
            return cls((), np.zeros(0), np.zeros(0))
        rows = np.ma.masked_invalid(values.reshape(-1, len(names)).astype(np.float64))
        mean, std = rows.mean(0).filled(0), rows.std(0).filled(0)
        varies = std > 1e-9 * np.abs(mean)
        return cls(tuple(np.array(names)[varies].tolist()), mean[varies], std[varies])

    def chosen(self, names: tuple[str, ...], values: np.ndarray, kind: str) -> np.ndarray:
        """These columns out of `values` [..., feature], whose own columns are `names`."""
        if missing := [name for name in self.names if name not in names]:
            raise InputError(
                f"the model was trained with the {kind} covariate {listing(missing)}, "
                "which these data lack",
                mend="Give data.covariates, data.known_ahead and data.holidays as in training.",
            )
        return values[..., [names.index(name) for name in self.names]]

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """A missing value becomes the training mean."""
        standard = np.nan_to_num((values - self.mean) / self.std)
        return standard.clip(-FARTHEST, FARTHEST).astype(np.float32)


@dataclass(frozen=True)
class CovariateScaling:
    past: Columns
    known: Columns
    static: Columns

    @classmethod
    def fit(cls, covariates: Covariates | None, past: DemandSeries) -> "CovariateScaling":
        given = covariates or _none(len(past.zones))
        return cls(
            Columns.fit(given.past_names, given.past[: len(past)]),
            Columns.fit(given.known_names, given.known[: len(past)]),
            Columns.fit(given.static_names, given.static),
        )

    def chosen(self, covariates: Covariates | None, zones: int) -> list[np.ndarray]:
        """The past-only, known-ahead and static values that the model uses, as given."""
        given = covariates or _none(zones)
        return [
            self.past.chosen(given.past_names, given.past, "past-only"),
            self.known.chosen(given.known_names, given.known, "known-ahead"),
            self.static.chosen(given.static_names, given.static, "static"),
        ]

    def scaled(self, covariates: Covariates | None, zones: int) -> list[np.ndarray]:
        kinds = zip(
            (self.past, self.known, self.static), self.chosen(covariates, zones), strict=True
        )
        return [columns.scaled(values) for columns, values in kinds]


def _none(zones: int) -> Covariates:
    over_time = np.zeros((0, 1, 0))
    return Covariates((), over_time, (), over_time, (), np.zeros((zones, 0)))
