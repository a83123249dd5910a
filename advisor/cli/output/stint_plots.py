"""Plots of a solved stint and of a motor's fit."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from advisor.cli.output.figures import new_figure, save
from advisor.cli.output.stint_text import describe_motor_fit
from advisor.conemap import Array
from advisor.conemap.profile import LapProfile
from advisor.errors import InputError
from advisor.stint.car.spec import CarSpec
from advisor.stint.solving.optimiser import StintResult
from advisor.stint.track.lap import Track

LIFT_COLOUR = "tab:orange"


def draw_stint(result: StintResult, cued: LapProfile | None, path: Path) -> None:
    """The stint's speed, power and energy over distance, beside the track with its lifts."""
    course, trace = result.course, result.trace
    doubt = "" if result.status == "optimal" else " (NOT OPTIMAL)"
    figure = new_figure(
        f"{course.car.name} on {course.track.name}: {result.stint_s:.1f} s "
        f"on {result.audit.used_kwh:.1f} kWh{doubt}",
        6.5,
    )
    panels = {
        "Speed, km/h": trace.speed_kph,
        "Motor power, kW": trace.motor_kw,
        "State of energy, % of usable": 100 * trace.soe,
    }
    distance_km = trace.distance_m / 1e3
    grid = figure.add_gridspec(1, 2, width_ratios=(3, 2))
    left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for axes, (label, values) in zip(left.subplots(3, sharex=True), panels.items(), strict=True):
        axes.plot(distance_km, values, linewidth=0.9)
        axes.set(ylabel=label, xlim=(0, distance_km[-1]))
        axes.grid(axis="y", alpha=0.3)
        for line_km in distance_km[:: course.steps_per_lap]:
            axes.axvline(line_km, color="0.8", linewidth=0.7, zorder=0)
    left.axes[-1].set_xlabel("Distance, km")
    _draw_outline(right.subplots(), course.track, cued)
    save(figure, path)


def _draw_outline(axes: Axes, track: Track, cued: LapProfile | None) -> None:
    """The lifts are numbered as in the printed table."""
    outline = _outline_m(track)
    places = np.linspace(0, 1, len(outline), endpoint=False)

    def along(start: float, end: float) -> list[Array]:
        wanted = np.linspace(start, end, 1000)
        return [np.interp(wanted, places, each, period=1) for each in outline.T]

    axes.plot(*along(0, 1), color="0.6", linewidth=2)
    axes.plot(*outline[0], "k>", label="The line, and the way round")
    for number, lift in enumerate(cued.lifts if cued else (), start=1):
        x_m, y_m = along(*lift)
        label = "Lift and coast" if number == 1 else None
        axes.plot(x_m, y_m, color=LIFT_COLOUR, linewidth=4, solid_capstyle="butt", label=label)
        badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": LIFT_COLOUR}
        axes.text(x_m[0], y_m[0], str(number), ha="center", va="center", size=8, bbox=badge)
    if cued and cued.cues:
        axes.set_title(f"Cues for a flying lap, at {cued.cues.power_kw:.4g} kW")
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    axes.legend(loc="lower center", frameon=False)


def _outline_m(track: Track) -> Array:
    """The track from above, from its curvature. It leaves the line to the right, and any gap
    between its ends is spread along it."""
    step_m = track.length_m / len(track.curvature_per_m)
    heading = step_m * track.curvature_per_m.cumsum()
    steps_m = step_m * np.column_stack([np.cos(heading), np.sin(heading)])
    outline_m: Array = (steps_m - steps_m.mean(axis=0)).cumsum(axis=0)
    return outline_m


def draw_motor(car: CarSpec, path: Path) -> None:
    """The table's losses, the fit's, and their difference."""
    fit = car.motor_fit
    if fit is None:
        raise InputError("--motor-plot draws a fit: give the car a motor.efficiency_map")
    figure = new_figure(f"Motor loss of {car.name}: {describe_motor_fit(fit)}", 3.8)
    table, errors_kw = fit.table, (fit.fitted_w - fit.loss_w) / 1e3
    most_kw, worst_kw = fit.loss_w.max() / 1e3, np.abs(errors_kw).max()
    panels = (
        ("From the table, kW", fit.loss_w / 1e3, "viridis", 0, most_kw),
        ("Fitted, kW", fit.fitted_w / 1e3, "viridis", 0, most_kw),
        ("Fitted less table, kW", errors_kw, "coolwarm", -worst_kw, worst_kw),
    )
    for axes, panel in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
        title, values, colours, low, high = panel
        dots = axes.scatter(table.rpm, table.torque_nm, c=values, cmap=colours, vmin=low, vmax=high)
        figure.colorbar(dots)
        axes.set(title=title, xlabel="Speed, rpm")
    figure.axes[0].set_ylabel("Torque, Nm")
    save(figure, path)
