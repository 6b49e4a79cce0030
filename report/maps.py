"""Maps of zones: polygons where there are any, and dots for stations."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from fleetcast.domain.geography import Zones
from fleetcast.report.style import canvas

NO_VALUE = "#e3e6e9"


def draw_zones(axes: Axes, zones: Zones, colours: np.ndarray | str = NO_VALUE) -> None:
    """Draw the zones, true to scale, in longitude and latitude."""
    if zones.shapes is None:
        size = float(np.clip(4000 / len(zones), 8, 70))
        axes.scatter(zones.lon, zones.lat, size, facecolors=colours, edgecolors="#7b8794", lw=0.4)
    else:
        outlines = [_outline(shape) for shape in zones.shapes]
        axes.add_collection(PathCollection(outlines, facecolors=colours, ec="#9aa5b1", lw=0.3))
        axes.autoscale_view()
    axes.set_aspect(1 / np.cos(np.radians(np.mean(zones.lat))))
    axes.set_axis_off()


def zone_maps(
    zones: Zones, values: Mapping[str, np.ndarray], unit: str | None = None, signed: str = ""
) -> Figure:
    """One map for each titled [zone] array; NaN is grey.

    With a `unit`, the maps share one colour scale. The map titled `signed` is centred on zero.
    """
    with map_grid(zones, list(values)) as (figure, panels):
        for axes, (title, value) in zip(panels, values.items(), strict=True):
            scale = _scale(np.array(list(values.values())) if unit else value, title == signed)
            draw_zones(axes, zones, scale.to_rgba(np.ma.masked_invalid(value)))
            if not unit:
                figure.colorbar(scale, ax=axes, shrink=0.6)
        if unit:
            figure.colorbar(scale, ax=figure.axes, shrink=0.6, label=unit)
    return figure


@contextmanager
def map_grid(zones: Zones, titles: Sequence[str]) -> Iterator[tuple[Figure, np.ndarray]]:
    """A figure with a titled, empty panel for each map."""
    columns = min(len(titles), 3 if len(titles) in (5, 6, 9) else 4)
    rows = -(-len(titles) // columns)
    with canvas(rows, columns, height=rows * map_height(zones, columns)) as (figure, panels):
        for axes, title in zip_longest(panels, titles):
            axes.set_title(title)
            axes.set_axis_off()
        yield figure, panels[: len(titles)]


def map_height(zones: Zones, columns: int) -> float:
    """The height in inches that suits a row of maps of this city."""
    width = np.ptp(zones.lon) * np.cos(np.radians(np.mean(zones.lat)))
    return float(np.clip(7 / columns * np.ptp(zones.lat) / max(width, 1e-6) + 0.4, 2.4, 5))


def _scale(values: np.ndarray, signed: bool) -> ScalarMappable:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    if signed:
        high = max(-low, high, 1e-9)
        low = -high
    palette = colormaps["RdBu_r" if signed else "YlOrRd"].with_extremes(bad=NO_VALUE)
    return ScalarMappable(Normalize(low, max(high, low + 1e-9)), palette)


def _outline(shape: shapely.Geometry) -> Path:
    polygons = shapely.get_parts(shapely.orient_polygons(shape))
    rings = [
        Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygons)
    ]
    return Path.make_compound_path(*rings)
