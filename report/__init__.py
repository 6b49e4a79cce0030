"""Charts, maps and the HTML page."""

__all__: list[str] = []
