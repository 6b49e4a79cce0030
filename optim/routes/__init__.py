"""Shuttle routes and their buses."""

__all__: list[str] = []
