"""Shuttle routes and line timetables."""

__all__: list[str] = []
