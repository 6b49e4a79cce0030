"""Shared rides: one way to insert a rider into a list of stops, for pooling and dial-a-ride."""

__all__: list[str] = []
