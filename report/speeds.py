"""The report on fitted speeds: maps, the week, and errors on held-out trips."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from fleetcast.domain.clock import HOUR
from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.domain.speed_study import SpeedStudy
from fleetcast.domain.speeds import BAND_KM, BAND_NAMES, PART, PART_NAMES, SLOT_HOUR, WEEKEND
from fleetcast.domain.timed_rides import by_reason
from fleetcast.report.maps import NO_VALUE, draw_zones, map_grid
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas

ERRORS = {  # heading, factor, digits
    "mae_s": ("MAE, s", 1, 0),
    "rmse_s": ("RMSE, s", 1, 0),
    "mape": ("MAPE, %", 100, 1),
    "rmsle": ("RMSLE", 1, 3),
    "bias": ("Bias, %", 100, 1),
}
BASELINES = {"one_fitted_speed": "one fitted speed", "assumed_speed": f"{ASSUMED_KMH} km/h"}


def speed_sections(study: SpeedStudy) -> list[Section]:
    metrics = study.metrics
    tested = {metrics["model"]: metrics["test"]}
    tested |= {BASELINES[name]: errors for name, errors in metrics["baselines"].items()}
    errors: list[str | Chart | TextTable] = [
        _error_table("Test trips, on the paths that simulated vehicles take.", tested),
        _error_charts(study),
    ]
    if metrics["validation"]:
        caption = "Validation trips, on which the model was chosen by its RMSLE."
        errors.append(_error_table(caption, metrics["validation"]))
    fit, test = (metrics["left_out"][part] for part in ("fit", "test"))
    rows = [[why, f"{fit.get(why, 0):,}", f"{test.get(why, 0):,}"] for why in fit | test]
    lost = TextTable("They still count as demand.", ["Reason", "Of the fit", "Of the test"], rows)
    return [
        Section("Speeds", [_maps(study), _week(study)], _summary(study)),
        Section("Errors on held-out trips", errors),
        Section("Trips left out", [lost] if rows else []),
    ]


def _summary(study: SpeedStudy) -> list[str]:
    metrics, test = study.metrics, study.metrics["test"]
    share = metrics["sampled_share"]
    sample = f", a sample of {share:.1%} of all" if share < 1 else ""
    sentences = [
        f"The {metrics['model']} model was fitted on {len(study.past):,} trips{sample}. They "
        f"average {study.speeds.usual_kmh:.1f} km/h over their shortest paths.",
        f"On {test['trips']:,} later trips it is off by {test['mae_s']:,.0f} s on average, with an "
        f"RMSLE of {test['rmsle']:.3f} and a bias of {test['bias']:+.1%}. One fitted speed is off "
        f"by {metrics['baselines']['one_fitted_speed']['mae_s']:,.0f} s.",
    ]
    for part, left_out in metrics["left_out"].items():
        if left_out:
            sentences.append(f"Left out of the {part}: {by_reason(left_out)}.")
    return sentences


def _error_table(caption: str, errors: Mapping[str, Mapping[str, float]]) -> TextTable:
    rows = [
        [
            name,
            *(
                number(each[key] * by, n, signed=key == "bias")
                for key, (_, by, n) in ERRORS.items()
            ),
        ]
        for name, each in errors.items()
    ]
    return TextTable(caption, ["Model", *(heading for heading, _, _ in ERRORS.values())], rows)


def _maps(study: SpeedStudy) -> Chart:
    speeds, zones, links = study.speeds, study.zones, study.speeds.links
    if links is None:
        kmh, caption = _zone_speeds(study), "Straight-line speed of the drives that leave each zone"
    else:
        weights = np.zeros((len(PART_NAMES), len(links.seconds)))  # of each period in each part
        np.add.at(weights, (PART, speeds.period), speeds.factor / np.bincount(PART)[PART])
        kmh = HOUR * links.roads.length_km / (weights @ links.seconds).clip(1e-9)
        caption = "Speed by link. One that few trips use takes after its neighbours"
    kmh[np.bincount(PART[study.past.slot], minlength=len(PART_NAMES)) == 0] = np.nan
    palette = colormaps["viridis"].with_extremes(bad=NO_VALUE)
    scale = ScalarMappable(Normalize(*np.nanpercentile(kmh, (2, 98))), palette)
    with map_grid(zones, PART_NAMES) as (figure, panels):
        for axes, colours in zip(panels, scale.to_rgba(np.ma.masked_invalid(kmh)), strict=True):
            draw_zones(axes, zones, "#fff" if links else colours)
            if links is not None:
                roads = links.roads
                points = np.column_stack([roads.lon, roads.lat])
                lines = np.stack([points[roads.source], points[roads.target]], 1)
                axes.add_collection(LineCollection(list(lines), colors=colours, lw=0.7), False)
        figure.colorbar(scale, ax=figure.axes, shrink=0.4, label="km/h", extend="both")
    return Chart(figure, f"{caption}. What has no trips to go by is grey.")


def _zone_speeds(study: SpeedStudy) -> np.ndarray:
    """[part, zone], with each zone's destinations and lengths as they are over the whole week."""
    speeds, past = study.speeds, study.past
    assert speeds.paces is not None
    origin, destination = study.zone_of[past.origin], study.zone_of[past.destination]
    km, kmh = np.bincount(origin, past.straight_km, len(study.zones)), []
    for part in range(len(PART_NAMES)):
        pace = speeds.paces.matrix(speeds.period[PART.tolist().index(part)])[origin, destination]
        seconds = np.bincount(origin, pace * past.straight_km, len(km))
        kmh.append(HOUR * km / np.where(km, seconds, np.nan) / speeds.factor[part == PART].mean())
    return np.array(kmh)


def _week(study: SpeedStudy) -> Chart:
    test, hours = study.test, np.arange(24) + 0.5
    with canvas(1, 2, sharey=True) as (figure, panels):
        for axes, weekend in zip(panels, (False, True), strict=True):
            rows = WEEKEND[test.slot] == weekend
            km, recorded, fitted = (
                np.bincount(SLOT_HOUR[test.slot[rows]], values[rows], 24)
                for values in (test.km, test.seconds, study.predicted)
            )
            km = HOUR * np.where(km, km, np.nan)
            axes.plot(hours, km / fitted.clip(1), ".-", color=COLOURS[0], label="predicted")
            axes.plot(hours, km / recorded.clip(1), ".-", color=INK, label="recorded")
            title = ("Weekends" if weekend else "Weekdays") + ("" if rows.any() else ": no trips")
            axes.set(title=title, xlabel="Hour of the day", xticks=range(0, 25, 3))
        panels[0].set(ylabel="km/h", ylim=(0, None))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return Chart(figure, "Speed of the test trips over their shortest paths.")


def _error_charts(study: SpeedStudy) -> Chart:
    actual, predicted = study.test.seconds / 60, study.predicted / 60
    band = np.digitize(study.test.straight_km, BAND_KM)
    bands, top = np.unique(band), float(np.percentile([actual, predicted], 99.5))
    with canvas(1, 2, height=3.6) as (figure, (pairs, lengths)):
        cells = pairs.hist2d(
            actual, predicted, bins=50, range=[(0, top)] * 2, norm=LogNorm(), cmap="Blues"
        )[3]
        pairs.plot((0, top), (0, top), color=INK, lw=0.8)
        pairs.set(xlabel="Recorded, min", ylabel="Predicted, min")
        figure.colorbar(cells, ax=pairs, label="Trips", format="{x:,.0f}")
        errors = [100 * (predicted / actual - 1)[band == each] for each in bands]
        names = [BAND_NAMES[each] for each in bands]
        lengths.boxplot(errors, tick_labels=names, whis=(5, 95), showfliers=False)
        lengths.axhline(0, color=INK, lw=0.8)
        lengths.set(xlabel="Straight line, km", ylabel="Error, %")
    caption = "Predicted against recorded times, and errors by length. Whiskers hold 90% of trips."
    return Chart(figure, caption)
