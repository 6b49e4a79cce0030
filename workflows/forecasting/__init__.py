"""Fitting, testing and storing a model."""

__all__: list[str] = []
