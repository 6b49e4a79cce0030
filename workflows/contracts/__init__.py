"""The checks that every forecaster and policy must pass, ours and users' alike."""

__all__: list[str] = []
