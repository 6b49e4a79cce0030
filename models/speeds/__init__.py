"""Travel times, learned from the ends and durations of trips."""

__all__: list[str] = []
