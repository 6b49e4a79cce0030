"""Which idle vehicles go where."""

__all__: list[str] = []
