"""One line's departures and stopping patterns."""

__all__: list[str] = []
