"""Launching, help, the output folder and tracking."""

__all__: list[str] = []
