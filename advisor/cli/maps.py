"""`advisor map`: make a cone map, or look at one."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from advisor.cli.options import AsJson, PlotFile
from advisor.cli.outputs import MAP
from advisor.cli.stint import (
    CarFile,
    Circuit,
    Lap,
    Reverse,
    Solver,
    SolverName,
    Step,
    TrackFile,
    Whole,
    finite,
    load_track,
)
from advisor.errors import InputError

app = typer.Typer(help="Make a cone map, or look at one.", no_args_is_help=True)

Output = Annotated[
    Path,
    typer.Option("-o", "--output", metavar="MAP", callback=MAP.check, help="The map to write."),
]


class EnergyUnit(StrEnum):
    kwh = "kwh"
    wh = "wh"
    mj = "mj"
    kj = "kj"


def _heading(of: str) -> Any:
    return typer.Option(metavar="NAME", help=f"The heading of {of}.", show_default=False)


@app.command()
def build(
    car: CarFile,
    track: TrackFile,
    output: Output,
    lap: Lap = None,
    circuit: Circuit = None,
    reverse: Reverse = False,
    solver: Solver = SolverName.clarabel,
    step_m: Step = 4.0,
    whole: Whole = False,
    as_json: AsJson = False,
) -> None:
    """Build a map from a car and a track, and check it against full solves."""
    from advisor.cli.output.map_build import print_build, progress_bar
    from advisor.conemap.store import save_map
    from advisor.stint.building.builder import build_map
    from advisor.stint.building.jobs import CarOnTrack, open_pool
    from advisor.stint.car.spec import read_car

    setup = CarOnTrack(
        read_car(car), load_track(track, lap, circuit, reverse), step_m, solver.value, whole
    )
    with progress_bar() as progress, open_pool(progress) as pool:
        built = build_map(setup, pool)
    save_map(built.cone_map, output)
    print_build(built, setup.car, as_json)


@app.command()
def fit(
    table: Annotated[
        Path, typer.Argument(metavar="CSV", help="energy_kwh,lap_s or laps,energy_kwh,stint_s.")
    ],
    output: Output,
    pit_loss_s: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=600,
            callback=finite,
            help="Time lost to a stop, bar standing. A lap curve needs it.",
        ),
    ] = None,
    lap_length_m: Annotated[
        float | None, typer.Option(min=100, max=100_000, callback=finite, help="Length of a lap.")
    ] = None,
    cones: Annotated[
        int | None,
        typer.Option(min=1, max=32, help="Use this many at most. 1 on stints is the paper's fit."),
    ] = None,
    tolerance_s: Annotated[
        float,
        typer.Option(min=0.005, max=10, callback=finite, help="Worst error a lap to aim for."),
    ] = 0.05,
    heat: Annotated[
        Path | None, typer.Option(metavar="CSV", help="energy_kwh,heat_kwh of flying laps.")
    ] = None,
    cues_from: Annotated[
        str | None,
        typer.Option(metavar="MAP", help="Take the dash's cues from this map of the same track."),
    ] = None,
    energy_column: Annotated[str, _heading("the energy used")] = "",
    time_column: Annotated[str, _heading("the lap's or the stint's time")] = "",
    laps_column: Annotated[str, _heading("a stint's laps")] = "",
    heat_column: Annotated[str, _heading("the battery's heat")] = "",
    energy_unit: Annotated[
        EnergyUnit, typer.Option(case_sensitive=False, help="Where a heading names none.")
    ] = EnergyUnit.kwh,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Fit a map to your own lap curve or table of box-to-box stints."""
    from advisor.cli.output.map_fit import print_fit
    from advisor.conemap.store import load_map, save_map
    from advisor.stint.fitting.fit import FitOptions, fit_map
    from advisor.stint.fitting.pieces import Target
    from advisor.stint.fitting.samples import Headings, read_heat, read_samples

    headings = Headings(energy_column, time_column, laps_column, heat_column, energy_unit.value)
    samples = read_samples(table, headings)
    if samples.flying and pit_loss_s is None:
        raise InputError(
            f"{table}: laps cannot show what the pit lane costs; give --pit-loss-s, the seconds "
            "that an in-lap and an out-lap lose to two flying laps, without the time stood still"
        )
    options = FitOptions(pit_loss_s, lap_length_m, Target(tolerance_s, cones))
    fitted = fit_map(samples, options)
    if heat:
        lap_heat, warnings = read_heat(heat)
        samples = replace(samples, warnings=(*samples.warnings, *warnings))
        fitted = replace(fitted, cone_map=replace(fitted.cone_map, lap_heat=lap_heat))
    if cues_from:
        if not (profiles := load_map(cues_from).profiles):
            raise InputError(f"{cues_from} has no cues; make a map with `advisor map build`")
        fitted = replace(fitted, cone_map=replace(fitted.cone_map, profiles=profiles))
    if plot:
        from advisor.cli.output.map_plots import draw_fit

        rows = (fitted.stints.laps, fitted.stints.energy_kwh, fitted.stints.stint_s)
        draw_fit(fitted.cone_map, fitted.kind, rows, plot)
    save_map(fitted.cone_map, output)
    print_fit(fitted, samples, options, as_json)


@app.command()
def show(
    name: Annotated[str, typer.Argument(metavar="MAP", help="A shipped map's name, or a path.")],
    laps: Annotated[
        float | None,
        typer.Option(min=1, callback=finite, help="Price a box-to-box stint this long."),
    ] = None,
    energy_kwh: Annotated[
        float | None, typer.Option(min=0, callback=finite, help="The energy that it starts with.")
    ] = None,
    as_json: AsJson = False,
    plot: PlotFile = None,
    charger_kw: Annotated[
        float, typer.Option(min=0.01, max=10_000, callback=finite, help="The plot's charger.")
    ] = 304,
    usable_kwh: Annotated[
        float, typer.Option(min=0.01, max=2000, callback=finite, help="The plot's battery.")
    ] = 38,
) -> None:
    """Show a map's origin, range and fit error, or the time of one stint."""
    from advisor.cli.output import map_text
    from advisor.conemap.store import load_map

    cone_map = load_map(name)
    if laps is None and energy_kwh is None:
        map_text.print_map(cone_map, as_json)
    else:
        map_text.print_stint(cone_map, laps, energy_kwh, as_json)
    if plot:
        from advisor.cli.output.map_plots import draw_map

        draw_map(cone_map, charger_kw, usable_kwh, plot)
