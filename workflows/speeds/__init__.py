"""Fitting travel times, and choosing those that a simulation goes by."""

__all__: list[str] = []
