"""Weighted graphs over zones, and the equity weights that come from one (Guo 2024, 4.3.1)."""

from typing import Literal

import numpy as np

from fleetcast.domain.geography import Demographics, Zones, straight_km

GraphKind = Literal["distance", "inverse_distance", "socio", "socio_standardised"]
WEAKEST_EDGE = 0.1
EQUITY_RANGE = 0.1


def adjacency(kind: GraphKind, zones: Zones, demographics: Demographics | None) -> np.ndarray:
    """Edge weights [zone, zone]. Without demographics a socio-aware graph is the distance graph."""
    distance = straight_km(zones.lon, zones.lat)
    if kind == "inverse_distance":  # eq. 3.8; zones at one place count as 10 m apart
        return (1 - np.eye(len(zones))) / distance.clip(0.01)
    weights = np.exp(-((distance / max(distance.std(), 1e-9)) ** 2))  # eq. 4.1
    if kind != "distance" and demographics is not None and can_correlate(demographics):
        weights *= demographic_correlation(demographics, kind == "socio_standardised")
    return np.where(weights >= WEAKEST_EDGE, weights, 0.0)  # eq. 4.3


def can_correlate(demographics: Demographics | None) -> bool:
    """Whether some zone has the two figures that a correlation needs."""
    if demographics is None:
        return False
    return bool((np.isfinite(demographics.shares).sum((1, 2)) >= 2).any())


def demographic_correlation(demographics: Demographics, standardise: bool) -> np.ndarray:
    """Eq. 4.2: how alike two zones' shares are, [zone, zone]; 0 for a zone without figures.

    Raw shares correlate almost perfectly wherever one variable exceeds the other in most zones.
    `standardise` first puts each variable on one scale across zones.
    """
    shares = np.ma.masked_invalid(demographics.shares)  # [zone, year, variable]
    if standardise:
        shares = (shares - shares.mean((0, 1))) / np.ma.maximum(shares.std((0, 1)), 1e-12)
    figures = shares.reshape(len(shares), -1)
    centred = (figures - figures.mean(1, keepdims=True)).filled(0.0)
    length = np.linalg.norm(centred, axis=1, keepdims=True)
    unit = np.divide(centred, length, out=np.zeros_like(centred), where=length > 1e-9)
    return unit @ unit.T


def equity_weights(
    zones: Zones, demographics: Demographics | None, standardise: bool = False
) -> np.ndarray:
    """Eq. 4.7: a weight [zone] from 0.9 for the graph's most central zone to 1 for its least."""
    graph = adjacency("socio_standardised" if standardise else "socio", zones, demographics)
    centrality = np.abs(np.linalg.eigh(graph).eigenvectors[:, -1])  # the graph is symmetric
    if np.ptp(centrality) < 1e-9:
        return np.ones(len(zones))
    return 1 - EQUITY_RANGE * (centrality - centrality.min()) / np.ptp(centrality)


def nearest_zones(zones: Zones, count: int) -> np.ndarray:
    """The positions of each zone's nearest others: [zone, up to `count`]."""
    distance = straight_km(zones.lon, zones.lat)
    np.fill_diagonal(distance, np.inf)
    return np.argsort(distance, axis=1, kind="stable")[:, : min(count, len(zones) - 1)]
