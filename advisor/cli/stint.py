"""`advisor stint`: the fastest way to drive one stint."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.options import AsJson, PlotFile


class SolverName(StrEnum):
    clarabel = "clarabel"
    ecos = "ecos"


class StartName(StrEnum):
    box = "box"
    flying = "flying"


class EndName(StrEnum):
    box = "box"
    flag = "flag"


def finite(value: float | None) -> float | None:
    """Ranges let NaN through."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give an ordinary number")
    return value


CarFile = Annotated[Path, typer.Argument(metavar="CAR", help="The car: TOML.")]
TrackFile = Annotated[Path, typer.Argument(metavar="TRACK", help="CSV, GeoJSON or TOML.")]
Solver = Annotated[SolverName, typer.Option(case_sensitive=False, help="The cone solver.")]
Step = Annotated[float, typer.Option(min=0.5, max=25, callback=finite, help="Length of one step.")]


def stint(
    car: CarFile,
    track: TrackFile,
    energy_kwh: Annotated[
        float, typer.Option(min=0, max=2000, callback=finite, help="Energy at the start.")
    ],
    laps: Annotated[int, typer.Option(min=1, max=1000, help="Laps to drive.")] = 1,
    start: Annotated[
        StartName, typer.Option(case_sensitive=False, help="How it starts.")
    ] = StartName.box,
    end: Annotated[EndName, typer.Option(case_sensitive=False, help="How it ends.")] = EndName.box,
    periodic: Annotated[
        bool, typer.Option("--periodic", help="Flying laps that end as fast as they began.")
    ] = False,
    solver: Solver = SolverName.clarabel,
    step_m: Step = 4.0,
    whole: Annotated[
        bool, typer.Option("--whole", help="Solve every lap, not three for all. Slow.")
    ] = False,
    as_json: AsJson = False,
    plot: PlotFile = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the traces.")] = None,
    motor_plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fit to the efficiency map.")
    ] = None,
) -> None:
    """Find the fastest way to drive one stint on a given energy."""
    from advisor.cli.output import stint_text
    from advisor.stint.car.spec import read_car
    from advisor.stint.solving.course import Stint
    from advisor.stint.solving.optimiser import Optimiser
    from advisor.stint.track.circuit import read_track

    wanted = Stint(laps, energy_kwh, start.value, end.value, periodic)
    optimiser = Optimiser(read_car(car), read_track(track), step_m, solver.value, whole)
    if plot or motor_plot:
        from advisor.cli.output import figures, stint_plots

        figures.check_name(plot)
        if motor_plot:
            stint_plots.draw_motor(optimiser.car, motor_plot)
    result = optimiser.solve(wanted)
    show = stint_text.print_json if as_json else stint_text.print_text
    show(result, optimiser.flying_lap(result))
    if csv:
        stint_text.write_csv(result, csv)
    if plot:
        stint_plots.draw_stint(result, plot)
    if result.status != "optimal":
        raise typer.Exit(1)
