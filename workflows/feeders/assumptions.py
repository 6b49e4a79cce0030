"""Which figures the plan rests on, and where each is from."""

from fleetcast.workflows.feeders.case import Case
from fleetcast.workflows.feeders.settings import FeederSettings

THESIS, OURS = "Assumed: Guo's figure for Chicago", "Assumed: a round figure"
FIGURES = {
    "costs.bus_hour": ("A bus's hour", OURS),
    "costs.train_hour": ("A train's hour", OURS),
    "costs.vehicle_hour": ("An on-demand vehicle's hour", OURS),
    "costs.layover": ("Layover, as a share of a run", OURS),
    "fares.line": ("A line's fare", THESIS),
    "fares.change": ("Its share for a change", THESIS),
    "fares.base": ("On-demand fare: base", THESIS),
    "fares.km": ("On-demand fare: a km", THESIS),
    "fares.minute": ("On-demand fare: a minute", THESIS),
    "fares.least": ("On-demand fare: at least", THESIS),
    "choice.scale": ("How strongly riders respond to a unit of money", OURS),
    "choice.nesting": ("Nesting; 1 is plain logit", OURS),
    "choice.transit_hour": ("Worth of an hour on foot or on lines", THESIS),
    "choice.on_demand_hour": ("Worth of an hour on demand or in a car", THESIS),
    "choice.car_km": ("A km by car, for those who stay away", OURS),
    "choice.on_demand_bonus": ("Liking for on-demand rides over lines", OURS),
    "choice.walk_kmh": ("Walking speed", THESIS),
    "choice.walk_km": ("Longest walk to a stop", OURS),
    "service.bus_seats": ("Places in a bus", THESIS),
    "service.train_seats": ("Places in a train", THESIS),
    "service.occupancy": ("Riders who share a vehicle", OURS),
    "service.dwell_minutes": ("Minutes at each end of a ride", OURS),
    "service.shape": ("A region's mean trip over the root of its area", THESIS),
}


def assumptions(case: Case, settings: FeederSettings) -> tuple[tuple[str, str, str], ...]:
    """Rows of a figure, its value and its source."""
    rows, usual, fit = [], FeederSettings(), case.fit
    if fit is None:
        rows.append(("Riders' constant", "0", "Assumed: no ridership= was given"))
    else:
        source = f"Fitted to {fit.boardings:,.0f} boardings; assumed to hold on demand too"
        rows.append(("Riders' constant", f"{fit.common:.2f}", source))
        if fit.of_line.any():
            span = f"{fit.of_line.min():.2f} to {fit.of_line.max():.2f}"
            rows.append(("Each line's own constant", span, "Fitted to its boardings"))
    for key, (figure, source) in FIGURES.items():
        group, name = key.split(".")
        if "train" not in name or case.problem.lines.rail.any():
            value, default = (getattr(getattr(each, group), name) for each in (settings, usual))
            rows.append(
                (f"{figure} ({key})", f"{value:g}", source if value == default else "Given")
            )
    return tuple(rows)
