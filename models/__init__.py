"""Forecasters, their losses and their metrics."""

__all__: list[str] = []
