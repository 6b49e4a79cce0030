"""Zonal flexible buses (Lee, Cen, Lo and Ng, 2021)."""

__all__: list[str] = []
