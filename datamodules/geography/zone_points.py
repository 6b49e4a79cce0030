"""How large zones are, and places spread over them."""

import numpy as np
import shapely

from fleetcast.domain.geography import Zones, straight_km, to_plane


def areas_km2(zones: Zones) -> np.ndarray:
    """[zone]. One without a shape is a square that is as wide as its nearest neighbour is far."""
    if zones.shapes is not None:
        return shapely.area(zones.shapes) * _km_per_degree(zones).prod()
    km = straight_km(zones.lon, zones.lat)
    return np.nan_to_num(np.where(km > 0, km, np.inf).min(1), posinf=1) ** 2


def spread_points(zones: Zones, count: int, random: np.random.Generator) -> np.ndarray:
    """[zone, point, 2] lon, lat, evenly over each shape, or over a disc of the zone's area."""
    if zones.shapes is not None:
        return np.array([_in_shape(shape, count, random) for shape in zones.shapes])
    radius = np.sqrt(areas_km2(zones)[:, None] / np.pi * random.random((len(zones), count)))
    offset = radius * np.exp(2j * np.pi * random.random(radius.shape))
    return zones.centres[:, None] + np.stack([offset.real, offset.imag], -1) / _km_per_degree(zones)


def _in_shape(shape: shapely.Geometry, count: int, random: np.random.Generator) -> np.ndarray:
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    area = shapely.area(triangles)
    chosen = corners[random.choice(len(area), count, p=area / area.sum())]
    return np.einsum("pc,pcx->px", random.dirichlet(np.ones(3), count), chosen)


def _km_per_degree(zones: Zones) -> np.ndarray:
    return to_plane(np.ones(1), np.ones(1), float(zones.lat.mean()))[0]
