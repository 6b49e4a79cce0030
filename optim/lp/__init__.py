"""Linear programs: the builder, the solver and gradients."""

__all__: list[str] = []
