"""From bookings and vehicles to drivers' stop lists, and late bookings after that."""

__all__: list[str] = []
