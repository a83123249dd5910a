"""The fits of a calibration, beside what they were fitted to."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from advisor.calibration.car import Calibration
from advisor.calibration.charging import ChargerFit
from advisor.calibration.heat import HeatFit
from advisor.cli.output.figures import new_figure, save

POINTS = 200
FITTED, LOGGED, LEFT_OUT = "tab:blue", "black", "tab:red"


def draw_calibration(calibration: Calibration, path: Path) -> None:
    """The lap curve, the charger and, if it was fitted, the pack's temperature."""
    layout = [["laps", "charger"]]
    if calibration.heat:
        layout.append(["heat", "heat"])
    figure = new_figure("Calibration", 1 + 3.2 * len(layout))
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    _draw_laps(panels["laps"], calibration)
    _draw_charger(panels["charger"], calibration.charger)
    if calibration.heat:
        _draw_heat(panels["heat"], calibration.heat)
    for axes in panels.values():
        axes.grid(alpha=0.3)
        axes.legend()
    save(figure, path)


def _draw_laps(axes: Axes, calibration: Calibration) -> None:
    cone_map, paces, source = (
        calibration.cone_map,
        calibration.paces,
        calibration.curve.estimate.source,
    )
    energy_kwh = np.geomspace(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap, POINTS)
    lap_s = cone_map.flying_lap_s(energy_kwh)
    axes.plot(energy_kwh, lap_s, color=FITTED, label=f"map, {source}")
    if paces.regression and source == "measured":
        error_s = 2 * lap_s * paces.regression.curve_error(energy_kwh)
        band = (lap_s - error_s, lap_s + error_s)
        axes.fill_between(energy_kwh, *band, color=FITTED, alpha=0.2, label="± 2 standard errors")
    axes.plot(paces.energy_kwh, paces.lap_s, ".", color=LOGGED, label="laps, at pace 1")
    # A caution's laps would squash the curve into a corner.
    near = [each.lap for each in paces.left_out if each.lap.lap_s < 1.2 * lap_s.max()]
    if near:
        points = np.transpose([(lap.used_kwh, lap.lap_s) for lap in near])
        axes.plot(*points, "x", color=LEFT_OUT, label="left out")
    axes.set(xlabel="Energy a lap, kWh", ylabel="Flying lap, s")


def _draw_charger(axes: Axes, charger: ChargerFit) -> None:
    soes = np.linspace(0, 1, POINTS)
    label = f"charger, {charger.estimate.source}"
    axes.plot(100 * soes, charger.curve.kw(soes), color=FITTED, label=label)
    for index, segment in enumerate(charger.segments):
        power_kw = (
            3600 * charger.curve.capacity_kwh * np.diff(segment.soes) / np.diff(segment.times_s)
        )
        middles = (segment.soes[1:] + segment.soes[:-1]) / 2
        axes.plot(100 * middles, power_kw, ".", color=LOGGED, label=None if index else "charges")
    axes.set(xlabel="State of energy, %", ylabel="Power, kW", ylim=(0, 1.1 * axes.get_ylim()[1]))


def _draw_heat(axes: Axes, heat: HeatFit) -> None:
    before_s = 0.0
    for index, run in enumerate(heat.runs):
        times_s = run.times_s - run.times_s[0] + before_s
        played_c = run.played_c(heat.pack)
        axes.plot(times_s / 60, played_c, color=FITTED, label=None if index else "model")
        axes.plot(times_s / 60, run.read_c, ".", color=LOGGED, label=None if index else "readings")
        before_s = times_s[-1]
    axes.set(xlabel="Minutes of running, end to end", ylabel="Battery, °C")
