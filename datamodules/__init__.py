"""Files to domain values; splits and windows; the demo city."""

__all__: list[str] = []
