"""From a feed, demand and regions to headways, on-demand fleets and a fare."""

__all__: list[str] = []
