"""Storing a fitted forecaster, and reading it back without running code."""

__all__: list[str] = []
