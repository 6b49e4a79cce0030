"""Joint scenarios around a forecast."""

__all__: list[str] = []
