"""Plots of a map, and of its fit."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from advisor.cli.output.figures import new_figure, save
from advisor.cli.output.map_text import BOX_TO_BOX
from advisor.conemap import Array, ConeMap, LapHeat
from advisor.conemap.cones import Kind
from advisor.errors import InputError
from advisor.stint.units import energy_unit

MOST_CURVES = 8
MOST_LENGTHS = 200
COLOURED_SHARE = 0.8  # of the best speed: slower stints are not worth a thought


def draw_map(cone_map: ConeMap, charger_kw: float, usable_kwh: float, path: Path) -> None:
    """Stint times, average speeds with this charger and battery, and any heat."""
    least_kwh, _ = cone_map.energy_range_kwh(BOX_TO_BOX, np.arange(1, cone_map.max_laps + 1))
    laps = np.arange(1.0, np.count_nonzero(least_kwh <= usable_kwh + 1e-9) + 1)
    if len(laps) == 0:
        raise InputError(f"{usable_kwh:g} kWh drives no lap of this map; raise --usable-kwh")
    laps = laps[:: math.ceil(len(laps) / MOST_LENGTHS)]
    figure = new_figure(cone_map.origin, 4.4)
    times, speeds, *rest = figure.subplots(1, 3 if cone_map.lap_heat else 2)
    if cone_map.lap_heat:
        _draw_heat(rest[0], cone_map.lap_heat)
    _draw_curves(times, cone_map, BOX_TO_BOX, laps, usable_kwh, cone_map.stint_s)
    _draw_speeds(speeds, cone_map, laps, charger_kw, usable_kwh)
    save(figure, path)


def draw_fit(cone_map: ConeMap, kind: Kind, rows: tuple[Array, Array, Array], path: Path) -> None:
    """`rows` are the data's laps, energies and times."""
    laps, energy_kwh, stint_s = rows
    figure = new_figure(cone_map.origin, 4.2)
    times, errors = figure.subplots(1, 2)
    times.plot(energy_kwh, stint_s, ".", color="black", zorder=3, label="data")
    _draw_curves(times, cone_map, kind, np.unique(laps), energy_kwh.max(), cone_map.time_s)
    errors.axhline(0, color="0.7")
    errors.plot(energy_kwh / laps, cone_map.time_s(kind, laps, energy_kwh) - stint_s, ".")
    errors.set(title="Map less data", ylabel="Error, s")
    _label_energy(errors, "Energy a lap")
    save(figure, path)


def _draw_curves(
    axes: Axes,
    cone_map: ConeMap,
    kind: Kind,
    laps: Array,
    most_kwh: float,
    time_s: Callable[[Kind, Array, Array], Array],
) -> None:
    for count in np.unique(np.quantile(laps, np.linspace(0, 1, MOST_CURVES), method="nearest")):
        low_kwh, high_kwh = cone_map.energy_range_kwh(kind, count)
        energy_kwh = np.linspace(low_kwh, min(float(high_kwh), most_kwh), 200)
        axes.plot(energy_kwh, time_s(kind, count, energy_kwh), label=f"{count:g}")
    title = "Box to box" if kind == BOX_TO_BOX else "Flying lap"
    axes.set(title=title, ylabel="Time, s")
    _label_energy(axes, "Energy")
    axes.grid(alpha=0.3)
    axes.legend(title="Laps", fontsize="small", ncols=2)


def _label_energy(axes: Axes, label: str) -> None:
    unit, per_kwh = energy_unit(axes.get_xlim()[1])
    axes.xaxis.set_major_formatter(lambda kwh, _: f"{kwh * per_kwh:g}")
    axes.set_xlabel(f"{label}, {unit}")


def _draw_heat(axes: Axes, lap_heat: LapHeat) -> None:
    axes.plot(*np.transpose(lap_heat), ".-")
    axes.set(title="Heat of a flying lap", xlabel="Energy, kWh", ylabel="Heat in the battery, kWh")
    axes.grid(alpha=0.3)


def _draw_speeds(
    axes: Axes, cone_map: ConeMap, laps: Array, charger_kw: float, usable_kwh: float
) -> None:
    """The average speed of a stint together with the charge that it takes from empty."""
    energy_kwh = np.linspace(0, usable_kwh, 151)[1:, None]
    charge_min = 60 * energy_kwh / charger_kw
    hours = cone_map.stint_s(BOX_TO_BOX, laps, energy_kwh) / 3600 + charge_min / 60
    length_m = cone_map.lap_length_m
    speed = np.ma.masked_equal(laps / hours * (length_m / 1e3 if length_m else 1), 0)
    unit = "km/h" if length_m else "laps an hour"
    least = COLOURED_SHARE * speed.max()
    mesh = axes.pcolormesh(laps, charge_min[:, 0], speed, vmin=least, rasterized=True)
    axes.figure.colorbar(mesh, label=f"Average speed with the charge, {unit}", extend="min")
    row, column = np.unravel_index(speed.argmax(), speed.shape)
    axes.plot(laps[column], charge_min[row, 0], "*", color="red", markersize=13, clip_on=False)
    best = f"{laps[column]:g} laps on {charge_min[row, 0]:.1f} min, {speed.max():.1f} {unit}"
    axes.set_title(f"Best: {best}", pad=10)
    axes.set(xlabel="Laps", ylabel=f"Charge at {charger_kw:g} kW, min")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
