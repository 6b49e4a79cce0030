"""The study area, its streets and the travel between its zones."""

__all__: list[str] = []
