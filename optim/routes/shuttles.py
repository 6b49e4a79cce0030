"""The shuttle problem (Peled et al., 4.2): the routes on offer, and the limits on choosing them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount
from fleetcast.domain.checks import Checked
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import Route
from fleetcast.optim.lp.deadlines import within_limits
from fleetcast.optim.lp.program import Expression, Program, incidence
from fleetcast.optim.routes.loops import Loop, StopNetwork, all_loops, count_loops, promising_loops

MOST_GAINS = 50_000_000  # candidates x bus counts x pairs


@dataclass(frozen=True)
class Shuttles(Checked):
    """The operator's limits."""

    fleet: Annotated[int, Ge(1), Le(500)] = 4
    capacity: Positive = 12.0  # boardings in one round of one bus
    max_routes: PositiveCount = 2
    wait_share: NonNegative = 1.0  # of the headway; the paper charges all of it

    @property
    def routes(self) -> int:
        return min(self.fleet, self.max_routes)


@dataclass(frozen=True)
class Candidates(Checked):
    """Which loops are on offer: all of them while they are at most `most`."""

    most: PositiveCount = 2000
    max_stops: Annotated[int, Ge(2)] = 6

    def complete(self, network: StopNetwork) -> bool:
        return count_loops(len(network.drive), self.max_stops) <= self.most

    def loops(
        self,
        network: StopNetwork,
        shuttles: Shuttles,
        usual: np.ndarray,
        required: Sequence[int] = (),
    ) -> list[Loop]:
        if self.complete(network):
            return all_loops(len(network.drive), self.max_stops)
        return promising_loops(
            network,
            usual,
            most=self.most,
            max_stops=self.max_stops,
            routes=shuttles.routes,
            wait_share=shuttles.wait_share / shuttles.fleet,
            required=required,
        )


@dataclass(frozen=True)
class Options:
    """Loops, each with every number of buses."""

    routes: np.ndarray  # [option] of Route
    loop: np.ndarray  # [option] position among the candidates
    buses: np.ndarray
    capacity: np.ndarray  # [option] boardings in the period
    gain: np.ndarray  # [option, pair] seconds that a rider saves, after waiting; never negative
    calls: np.ndarray  # [option, stop that must be served]

    def __len__(self) -> int:
        return len(self.routes)

    def __getitem__(self, chosen: np.ndarray | list[int]) -> "Options":
        return Options(*(column[chosen] for column in vars(self).values()))

    def for_pairs(self, pairs: np.ndarray) -> "Options":
        return replace(self, gain=self.gain[:, pairs])


@dataclass(frozen=True)
class RouteProblem:
    options: Options
    shuttles: Shuttles
    fallback: tuple[int, ...]  # some options that respect all limits

    @cached_property
    def position(self) -> dict[Route, int]:
        return {route: option for option, route in enumerate(self.options.routes)}

    @classmethod
    def of(
        cls,
        network: StopNetwork,
        loops: Sequence[Loop],
        shuttles: Shuttles,
        period: float = HOUR,
        required: Sequence[int] = (),
        time_limit: float = np.inf,
    ) -> "RouteProblem":
        """If no plan calls at all `required` stops, the error names the limit."""
        if len(loops) * shuttles.fleet * len(network.walk) > MOST_GAINS:
            raise InputError(
                f"{len(loops):,} candidate loops with up to {shuttles.fleet} buses for "
                f"{len(network.walk):,} pairs are more than {MOST_GAINS:,} combinations",
                mend="Lower candidates.most, or keep fewer zones with busiest=.",
            )
        loops = sorted(loops, key=lambda loop: (network.legs(loop).sum(), loop))
        loop, extra = np.divmod(np.arange(len(loops) * shuttles.fleet), shuttles.fleet)
        buses = extra + 1
        loop_s = np.array([network.legs(one).sum() for one in loops])[loop].clip(1)
        headway = loop_s / buses
        savings = np.array([network.savings(one) for one in loops])[loop]
        routes = map(Route, [loops[one] for one in loop], buses.tolist(), loop_s.tolist())
        options = Options(
            np.array(list(routes)),
            loop,
            buses,
            period / headway * shuttles.capacity,
            (savings - shuttles.wait_share * headway[:, None]).clip(0),
            np.array([np.isin(required, one) for one in loops])[loop],
        )
        options = options[np.flatnonzero(options.gain.any(1) | options.calls.any(1))]
        return cls(options, shuttles, _covering(options, shuttles, time_limit) if required else ())


def add_choice(
    program: Program, options: Options, shuttles: Shuttles, lifted: Collection[str] = ()
) -> Expression:
    """Add the choice of options and the limits on it (eq. 20, 21 and 23)."""
    chosen = program.variable("chosen", (len(options),), upper=1, integer=True)
    loops, loop = np.unique(options.loop, return_inverse=True)
    program.require("one_bus_count", chosen @ incidence(loop, len(loops)) <= 1)
    program.require("must_serve", chosen @ options.calls.astype(float) >= 1)
    if "fleet" not in lifted:
        program.require("fleet", (chosen * options.buses).sum() <= shuttles.fleet)
    if "max_routes" not in lifted:
        program.require("max_routes", chosen.sum() <= shuttles.max_routes)
    return chosen


def _covering(options: Options, shuttles: Shuttles, time_limit: float) -> tuple[int, ...]:
    single = np.flatnonzero(options.buses == 1)
    single = single[np.unique(options.calls[single], axis=0, return_index=True)[1]]
    names = {f"shuttles.{key}={getattr(shuttles, key)}": key for key in ("fleet", "max_routes")}

    def program_without(lifted: Collection[str]) -> Program:
        program = Program()
        add_choice(program, options[single], shuttles, [names[limit] for limit in lifted])
        return program

    longest = max(len(route.stops) for route in options.routes)
    requirement = f"must_serve, with loops of up to {longest} stops (candidates.max_stops),"
    found = within_limits(program_without, list(names), requirement, time_limit)
    return tuple(single[found["chosen"] > 0.5].tolist())
