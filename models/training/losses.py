"""The training loss: forecast error, and the two regularisers of Guo (2024), eq. 4.5."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor

from fleetcast.domain.bounds import NonNegative
from fleetcast.domain.checks import Checked
from fleetcast.models.distributions import LEVELS, Output

LIKELIHOOD_WEIGHT = 0.25


@dataclass(frozen=True)
class Term:
    """A further part of the loss. It is logged, before weighting, as `val/NAME`.

    `function(mean, truth, origin)` gives the batch's mean value, from counts [batch, step, zone]
    and Unix seconds [batch]. Gradients are off during validation.
    """

    name: str
    weight: float
    function: Callable[[Tensor, Tensor, Tensor], Tensor]


@dataclass(frozen=True)
class Loss(Checked):
    """Squared error and overestimation are in standard deviations of demand; SAPE is on counts."""

    overestimation: NonNegative = 0.0
    disparity: NonNegative = 0.0
    terms: tuple[Term, ...] = ()

    @property
    def plain(self) -> bool:
        return not (self.overestimation or self.disparity or self.terms)

    def __call__(
        self, output: Output, parameters: Tensor, truth: Tensor, origin: Tensor, scale: float
    ) -> dict[str, Tensor]:
        """The total under "loss", and the parts that are worth logging."""
        mean = parameters[..., 0]
        error = mean - truth
        logged = {"mse": error.square().mean(), "mae": error.detach().abs().mean()}
        total = logged["mse"] / scale**2
        if output == "negative_binomial":
            total = total + LIKELIHOOD_WEIGHT * negative_log_likelihood(
                mean, parameters[..., 1], truth
            )
        elif output == "quantiles":
            total = total + jittered_pinball(parameters[..., 1:], truth) / scale
        if self.overestimation:
            total = total + self.overestimation * error.relu().mean() / scale
        if self.disparity:
            total = total + self.disparity * sape_variance(mean, truth)
        for term in self.terms:
            logged[term.name] = term.function(mean, truth, origin)
            total = total + term.weight * logged[term.name]
        return {"loss": total, **logged}


def sape_variance(mean: Tensor, truth: Tensor) -> Tensor:
    """The variance across zones of the symmetric absolute percentage error (eq. 4.6)."""
    sape = (truth - mean).abs() / (truth + mean).clamp(min=1e-9)
    return sape.var(-1, correction=int(sape.shape[-1] > 1)).mean()


def negative_log_likelihood(mean: Tensor, dispersion: Tensor, truth: Tensor) -> Tensor:
    """Of negative binomial counts with variance `mean + dispersion * mean**2`."""
    size, excess = 1 / dispersion, dispersion * mean
    ways = (truth + size).lgamma() - size.lgamma() - (truth + 1).lgamma()
    return ((truth + size) * excess.log1p() - truth * excess.log() - ways).mean()


def jittered_pinball(quantiles: Tensor, truth: Tensor) -> Tensor:
    """The pinball loss's exact mean over uniform noise in (-0.5, 0.5) on the counts."""
    excess = quantiles - truth[..., None]
    above = (excess + 0.5).clamp(0, 1).square() / 2 + (excess - 0.5).relu()
    return (above - quantiles.new_tensor(LEVELS) * excess).mean()
