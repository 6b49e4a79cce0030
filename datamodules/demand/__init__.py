"""From records to counts, trips and flows."""

__all__: list[str] = []
