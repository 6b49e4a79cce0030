"""Running named checks, and what came of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from fleetcast.domain.errors import InputError
from fleetcast.domain.results import Summarised

T = TypeVar("T")


class ContractError(AssertionError):
    """A forecaster or a policy breaks a promise. The message names each one."""


@dataclass(frozen=True, repr=False)
class Passed(Summarised):
    name: str
    checks: tuple[str, ...]

    def sentences(self) -> list[str]:
        return [f"{self.name} keeps the contract:", *(f"  {check}" for check in self.checks)]


def require(kept: object, otherwise: str) -> None:
    if not kept:
        raise ContractError(otherwise)


def run_checks(
    name: str, checks: Sequence[Callable[[T], None]], subject: Callable[[], T]
) -> Passed:
    """Each on a fresh `subject()`, even after one fails. A check's docstring states its promise."""
    promises, broken, crash = tuple(str(check.__doc__) for check in checks), [], None
    for check, promise in zip(checks, promises, strict=True):
        try:
            check(subject())
        except (ContractError, InputError) as error:
            broken.append(f"  {promise} But {error}")
        except Exception as error:  # a user's code can fail in any way
            crash = crash or error
            broken.append(f"  {promise} But it raised {error!r}")
    if broken:
        raise ContractError("\n".join([f"{name} breaks the contract:", *broken])) from crash
    return Passed(name, promises)
