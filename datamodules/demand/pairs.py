"""Origin-destination pairs as the "zones" of a demand series."""

from collections.abc import Sequence

from fleetcast.domain.errors import InputError

ARROW = "->"


def pair_label(origin: str, destination: str) -> str:
    if ARROW in origin or ARROW in destination:
        cause = f"the pair of {origin!r} and {destination!r} has {ARROW} in an id"
        raise InputError(cause, mend="Rename that zone.")
    return f"{origin}{ARROW}{destination}"


def pair_ends(label: str) -> tuple[str, str]:
    """The origin's and the destination's id."""
    origin, arrow, destination = label.partition(ARROW)
    if not arrow:
        cause = f"{label!r} is a zone, not an origin-destination pair"
        raise InputError(cause, mend="Use data.series=pairs.")
    return origin, destination


def are_pairs(labels: Sequence[str]) -> bool:
    return all(ARROW in label for label in labels)
