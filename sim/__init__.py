"""The fleet simulator and policy comparison."""

__all__: list[str] = []
