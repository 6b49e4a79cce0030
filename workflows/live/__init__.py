"""Forecasts and decisions in service."""

__all__: list[str] = []
