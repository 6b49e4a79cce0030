"""Sizes far above real use, beyond which input is refused before it can exhaust the machine."""

from fleetcast.domain.errors import InputError

MOST_ZONES = 5_000
MOST_STEPS = 1_200_000  # eleven years of 5-minute bins
MOST_CELLS = 500_000_000  # steps times series: 2 GB of counts
MOST_UNPACKED_BYTES = 32 * 2**30
MOST_WORKBOOK_BYTES = 2 * 2**30  # a workbook is unpacked in memory
MOST_EXPANSION = 200  # real tables shrink about tenfold
SMALL_ARCHIVE_BYTES = 256 * 2**20  # up to here, any expansion is allowed


def check_zones(zones: int, source: object) -> None:
    if zones > MOST_ZONES:
        raise InputError(
            f"there are more zones than the limit of {MOST_ZONES:,}",
            source=source,
            mend="Check that the right column is the zone, or give coarser data.zones.",
        )


def check_series(steps: int, series: int, source: object) -> None:
    mend = "Use a longer data.interval, a shorter period or fewer zones."
    if steps > MOST_STEPS:
        cause = f"{steps:,} time steps are more than the limit of {MOST_STEPS:,}"
        raise InputError(cause, source=source, mend=mend)
    if steps * series > MOST_CELLS:
        cause = f"{steps:,} time steps of {series:,} series pass the limit of {MOST_CELLS:,} counts"
        raise InputError(cause, source=source, mend=mend)


def unpacked_allowance(packed_bytes: int) -> int:
    """How large an archive of this size may become."""
    return min(MOST_UNPACKED_BYTES, max(SMALL_ARCHIVE_BYTES, MOST_EXPANSION * packed_bytes))
