"""Where records come from: users' files, New York's downloads and the demo."""

__all__: list[str] = []
