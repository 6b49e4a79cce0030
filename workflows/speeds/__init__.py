"""Fitting and testing travel times, and taking those that users give."""

__all__: list[str] = []
