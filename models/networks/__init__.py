"""Plain torch modules, one to a file."""

__all__: list[str] = []
