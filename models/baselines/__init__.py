"""Forecasters that are not neural networks."""

__all__: list[str] = []
