"""From past trips or a forecast to buses for each sequence of zones."""

__all__: list[str] = []
