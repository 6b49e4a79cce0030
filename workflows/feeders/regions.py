"""The regions in which on-demand vehicles stay: from a table, from polygons, or by clustering."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.geography.zone_points import areas_km2
from fleetcast.datamodules.readers.feeder_tables import read_areas, read_regions
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.zones import is_map, read_area
from fleetcast.domain.errors import counted
from fleetcast.domain.feeders import Regions
from fleetcast.domain.geography import Zones, to_plane
from fleetcast.workflows.feeders.settings import FeederSettings


def regions_of(area: Area, settings: FeederSettings, reader: Reader) -> Regions:
    zones, given = area.zones, 0 if settings.regions is None else settings.regions
    assert zones is not None
    if isinstance(given, int):
        names, of_zone = _clustered(zones, given)
        if given:
            reader.note(
                f"The zones were clustered into {counted(len(names), 'region')} by position alone."
            )
    elif is_map(given):
        drawn = read_area(given, None, reader)
        assert drawn.zones is not None
        names, of_zone = drawn.zones.names, drawn.locate(zones.centres)
    else:
        names, of_zone = read_regions(reader.table(given), area)
    inside = of_zone >= 0
    used, region = np.unique(of_zone[inside], return_inverse=True)
    of_zone = np.full(len(zones), -1)
    of_zone[inside] = region
    if not inside.all():
        reader.note(
            f"No on-demand service is planned in {counted((~inside).sum(), 'zone')} of no region."
        )
    km2 = np.bincount(region, _areas(area, settings, reader)[inside], len(used))
    return Regions(tuple(names[at] for at in used), of_zone, km2)


def _clustered(zones: Zones, count: int) -> tuple[tuple[str, ...], np.ndarray]:
    plane = to_plane(zones.lon, zones.lat, float(zones.lat.mean()))
    if not (count := min(count, len(np.unique(plane, axis=0)))):
        return (), np.full(len(zones), -1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # it is dropped
        centres, of_zone = kmeans2(plane, count, 50, minit="++", seed=0)
    return tuple(str(region + 1) for region in range(count)), centres[:, 0].argsort().argsort()[
        of_zone
    ]


def _areas(area: Area, settings: FeederSettings, reader: Reader) -> np.ndarray:
    assert area.zones is not None and settings.zones is not None
    km2 = areas_km2(area.zones)
    if area.has_shapes:
        return km2
    given = (
        None
        if is_map(settings.zones)
        else read_areas(reader.table(settings.zones), area, settings.zone_id)
    )
    if given is None or np.isnan(given).any():
        reader.note(
            "A zone without a shape or an area_km2 is as wide as its nearest neighbour is far."
        )
    return km2 if given is None else np.where(np.isnan(given), km2, given)
