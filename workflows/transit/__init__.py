"""Planning routes and timetables."""

__all__: list[str] = []
