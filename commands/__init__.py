"""One thin file per command, and the entry point."""

__all__: list[str] = []
