"""Plots of a solved stint and of a motor's fit."""

from pathlib import Path

import numpy as np

from advisor.cli.output.figures import new_figure, save
from advisor.cli.output.stint_text import describe_motor_fit
from advisor.errors import InputError
from advisor.stint.car.spec import CarSpec
from advisor.stint.solving.optimiser import StintResult


def draw_stint(result: StintResult, path: Path) -> None:
    """Speed, power and energy over distance."""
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
    for axes, (label, values) in zip(figure.subplots(3, sharex=True), panels.items(), strict=True):
        axes.plot(distance_km, values, linewidth=0.9)
        axes.set(ylabel=label, xlim=(0, distance_km[-1]))
        axes.grid(axis="y", alpha=0.3)
        for line_km in distance_km[:: course.steps_per_lap]:
            axes.axvline(line_km, color="0.8", linewidth=0.7, zorder=0)
    figure.axes[-1].set_xlabel("Distance, km")
    save(figure, path)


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
