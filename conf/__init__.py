"""Hydra configuration."""

__all__: list[str] = []
