"""Lines, their riders and GTFS feeds."""

__all__: list[str] = []
