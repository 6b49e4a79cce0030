"""Decision regret as a part of the training loss."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from fleetcast.domain.clock import DAY, Calendar
from fleetcast.optim.lp.devices import for_solver, from_solver
from fleetcast.optim.rebalancing.layer import MivrLayer

GOLDEN = (5**0.5 - 1) / 2  # its multiples are spread evenly, and in step with no daily rhythm


@dataclass(frozen=True)
class FleetStates:
    """Simulated states, which a forecast window borrows by its time of day and kind of day."""

    times: np.ndarray  # [state] Unix seconds
    vacant: np.ndarray  # [state, zone]
    occupied: np.ndarray
    timezone: str

    def like(self, origins: np.ndarray) -> np.ndarray:
        """For each origin a state at the nearest clock time; several such take turns by day."""
        ours, theirs = Calendar.at(self.times, self.timezone), Calendar.at(origins, self.timezone)
        apart = abs(theirs.second[:, None] - ours.second)
        apart = apart + DAY * ((theirs.weekday[:, None] >= 5) != (ours.weekday >= 5))
        nearest = apart == apart.min(1, keepdims=True)
        turn = theirs.day.astype(np.int64) % nearest.sum(1)
        return (nearest.cumsum(1) > turn[:, None]).argmax(1)


@dataclass
class Regret:
    """The cost of a forecast's first moves under the true demand, less the cost with hindsight."""

    layer: MivrLayer
    states: FleetStates
    overlap: np.ndarray  # [decision step, forecast step]: the share of a bin in a step
    interval: int  # seconds in a bin
    samples: int
    noise: float
    measured_share: float  # of the windows, outside training

    def __call__(self, mean: Tensor, truth: Tensor, origin: Tensor) -> Tensor:
        """A batch's mean regret in km. In training only its gradient is computed, and it is 0."""
        origins = origin.cpu().numpy()
        if not torch.is_grad_enabled():
            chosen = self.measured(origins)
            total = self.each(mean[chosen], truth[chosen], origins[chosen]).sum()
            return from_solver(total / self.measured_share / len(origins), mean)
        mean, truth, origins = mean[: self.samples], truth[: self.samples], origins[: self.samples]
        if self.noise:
            mean = (mean + self.noise * mean.detach().sqrt() * torch.randn_like(mean)).relu()
        forecast, actual, vacant, occupied = self._inputs(mean, truth, origins)
        moves = self.layer(forecast, vacant, occupied)
        cost = self.layer.cost(moves, actual, vacant, occupied).mean()
        # Hindsight's cost is a constant: a solve is saved.
        return from_solver(cost - cost.detach(), mean)

    def measured(self, origins: np.ndarray) -> np.ndarray:
        """Whether each origin is in the fixed sample that regret is measured on."""
        return (origins // self.interval * GOLDEN) % 1 < self.measured_share

    @torch.no_grad()
    def each(self, mean: Tensor, truth: Tensor, origins: np.ndarray) -> Tensor:
        """[window] regret in km."""
        if not len(origins):
            return torch.zeros(0)
        return self.layer.regret(*self._inputs(mean, truth, origins))

    def _inputs(self, mean: Tensor, truth: Tensor, origins: np.ndarray) -> list[Tensor]:
        state, overlap = self.states.like(origins), torch.from_numpy(self.overlap)
        fleet = (self.states.vacant[state], self.states.occupied[state])
        demand = (overlap @ for_solver(counts) for counts in (mean, truth))
        return [*demand, *map(torch.from_numpy, fleet)]
