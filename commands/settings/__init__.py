"""From the config to typed values, once, at the door."""

__all__: list[str] = []
