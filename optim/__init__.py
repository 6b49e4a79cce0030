"""Optimisation models and their solver."""

__all__: list[str] = []
