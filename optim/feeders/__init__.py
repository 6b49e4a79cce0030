"""Fixed lines with on-demand feeders (Guo, 2024, chapter 6)."""

__all__: list[str] = []
