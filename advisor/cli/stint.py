"""`advisor stint`: the fastest way to drive one stint."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.options import AsJson, PlotFile
from advisor.cli.outputs import PLOT, TRACES

if TYPE_CHECKING:
    from advisor.stint.track.lap import Track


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
    """Refuse NaN, which an option's range lets through."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give an ordinary number")
    return value


CarFile = Annotated[Path, typer.Argument(metavar="CAR", help="The car: TOML.")]
TrackFile = Annotated[
    Path, typer.Argument(metavar="TRACK", help="A line or a log in CSV, GPX, KML, GeoJSON or TOML.")
]
Lap = Annotated[
    int | None,
    typer.Option(
        min=0, metavar="N", help="The logged lap to take. Default: the fastest whole one."
    ),
]
Circuit = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Of a file's circuits, by name or number. Default: longest."),
]
Reverse = Annotated[bool, typer.Option("--reverse", help="Drive the track the other way.")]
Solver = Annotated[SolverName, typer.Option(case_sensitive=False, help="The cone solver.")]
Whole = Annotated[bool, typer.Option("--whole", help="Solve every lap, not three for all. Slow.")]
Step = Annotated[float, typer.Option(min=0.5, max=25, callback=finite, help="Length of one step.")]


def load_track(path: Path, lap: int | None, circuit: str | None, reverse: bool) -> "Track":
    """Read the track, and say what was chosen from its file or left out."""
    from advisor.cli.output.text import printable
    from advisor.stint.track.choice import TrackChoice
    from advisor.stint.track.circuit import read_track

    track = read_track(path, TrackChoice(lap, circuit, reverse))
    for note in track.notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    return track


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
    lap: Lap = None,
    circuit: Circuit = None,
    reverse: Reverse = False,
    solver: Solver = SolverName.clarabel,
    step_m: Step = 4.0,
    whole: Whole = False,
    as_json: AsJson = False,
    plot: PlotFile = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", callback=TRACES.check, help="Write the traces.")
    ] = None,
    motor_plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=PLOT.check, help="Draw the fit to the efficiency map."
        ),
    ] = None,
) -> None:
    """Find the fastest way to drive one stint on a given energy."""
    from advisor.cli.output import stint_text
    from advisor.stint.car.spec import read_car
    from advisor.stint.cues.tuning import tune_lap
    from advisor.stint.solving.course import StintSpec
    from advisor.stint.solving.optimiser import Optimiser

    wanted = StintSpec(laps, energy_kwh, start.value, end.value, periodic)
    car_and_track = read_car(car), load_track(track, lap, circuit, reverse)
    optimiser = Optimiser(*car_and_track, step_m, solver.value, whole)
    if plot or motor_plot:
        from advisor.cli.output import stint_plots

        if motor_plot:
            stint_plots.draw_motor(optimiser.car, motor_plot)
    result = optimiser.solve(wanted)
    show = stint_text.print_json if as_json else stint_text.print_text
    flying = optimiser.flying_lap(result)
    cued = tune_lap(*car_and_track, step_m, flying.used_kwh) if flying else None
    show(result, flying, cued)
    if csv:
        stint_text.write_csv(result, csv)
    if plot:
        stint_plots.draw_stint(result, cued, plot)
    if result.status != "optimal":
        raise typer.Exit(1)
