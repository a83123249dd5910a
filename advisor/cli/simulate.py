"""`advisor simulate`: closed-loop races against baselines."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, PlotFile, load_race
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.simulation.cautions import Period

MAX_RACES = 100_000


def _number(low: float, high: float, text: str) -> Any:
    def finite(value: float) -> float:
        if not low <= value <= high:  # unlike a range check, this refuses nan
            raise typer.BadParameter(f"it must be from {low:g} to {high:g}")
        return value

    return typer.Option(help=text, callback=finite)


def simulate(
    config: ConfigFile = None,
    assignments: Assignments = None,
    races: Annotated[int, typer.Option(min=1, max=MAX_RACES, help="How many races.")] = 10,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same races.")] = 0,
    cautions: Annotated[
        str, typer.Option(metavar="none|random|FILE", help="A file's timelines are used in turn.")
    ] = "random",
    timeline: Annotated[
        str | None, typer.Option(metavar="RACE", help="Use only this race from the file.")
    ] = None,
    pace: Annotated[float, _number(0.7, 2, "Lap time over the map's.")] = 1.0,
    thirst: Annotated[float, _number(0.7, 1.5, "Energy over the map's.")] = 1.0,
    overshoot: Annotated[float, _number(0.8, 1.5, "Energy used over the target.")] = 1.0,
    charger: Annotated[float, _number(0.25, 2, "Charging power over the config's.")] = 1.0,
    time_noise: Annotated[float, _number(0, 0.2, "Scatter of a lap's time, as a share.")] = 0.005,
    energy_noise: Annotated[
        float, _number(0, 0.2, "Scatter of a lap's energy, as a share.")
    ] = 0.02,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Race the advisor against baselines, in simulation."""
    import numpy as np
    from rich.console import Console
    from rich.progress import track

    from advisor.cli.output.standings import draw_race, print_standings
    from advisor.simulation.cautions import draw
    from advisor.simulation.contest import Scenario, run_all
    from advisor.simulation.summary import standings
    from advisor.simulation.world import Truth

    settings, cone_map = load_race(config, assignments)
    truth = Truth(
        pace, thirst, overshoot, charger, time_noise=time_noise, energy_noise=energy_noise
    )
    rng, given = np.random.default_rng(seed), _timelines(cautions, timeline)
    scenarios = [
        Scenario(
            truth,
            given[index % len(given)] if given else draw(settings.race.duration_s, rng),
            int(rng.integers(2**32)),
        )
        for index in range(races)
    ]
    console = Console(stderr=True)
    running = run_all(settings, cone_map, scenarios)
    contests = list(
        track(
            running,
            "Racing",
            races,
            console=console,
            transient=True,
            disable=not console.is_terminal,
        )
    )
    table = standings(contests)
    if plot:
        draw_race(contests[0], plot)
    if as_json:
        strategies = {name: asdict(standing) for name, standing in table.items()}
        print(
            json.dumps(
                {
                    "simulated": True,
                    "races": races,
                    "seed": seed,
                    "truth": asdict(truth),
                    "strategies": strategies,
                }
            )
        )
    else:
        print_standings(table, races)


def _timelines(cautions: str, name: str | None) -> "list[tuple[Period, ...]]":
    """Empty if they are to be drawn at random."""
    from advisor.simulation.timelines import read_timelines

    if cautions in ("none", "random"):
        if name is not None:
            raise InputError("--timeline picks a race from a file; give one with --cautions")
        return [()] if cautions == "none" else []
    timelines = read_timelines(Path(cautions))
    if name is None:
        return list(timelines.values())
    if name.lower() not in timelines:
        raise InputError(
            f"{cautions}: no race named {name!r}; it has {', '.join(map(repr, timelines))}"
        )
    return [timelines[name.lower()]]
