"""What forecasters learn from, and the features made of it."""

__all__: list[str] = []
