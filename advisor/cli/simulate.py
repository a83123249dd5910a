"""`advisor simulate`: closed-loop races against baselines."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, PlotFile, load_race, name_setup
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.conemap import ConeMap
    from advisor.settings import Settings
    from advisor.simulation.timelines import Timeline

MAX_RACES = 100_000
SLOWEST_RACE = 3  # times a green one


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
    series: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use only this series from the file.")
    ] = None,
    pace: Annotated[float, _number(0.7, 2, "Lap time over the map's.")] = 1.0,
    thirst: Annotated[float, _number(0.7, 1.5, "Energy over the map's.")] = 1.0,
    overshoot: Annotated[float, _number(0.8, 1.5, "Energy used over the target.")] = 1.0,
    charger: Annotated[float, _number(0.25, 2, "Charging power over the config's.")] = 1.0,
    time_noise: Annotated[float, _number(0, 0.2, "Scatter of a lap's time, as a share.")] = 0.005,
    energy_noise: Annotated[
        float, _number(0, 0.2, "Scatter of a lap's energy, as a share.")
    ] = 0.02,
    heat_capacity: Annotated[float, _number(0.25, 4, "The pack's, over the config's.")] = 1.0,
    heating: Annotated[float, _number(0, 4, "A lap's heat, likewise.")] = 1.0,
    charge_heating: Annotated[float, _number(0.1, 4, "A charge's heat, likewise.")] = 1.0,
    cooling: Annotated[float, _number(0.1, 4, "Cooling on track, likewise.")] = 1.0,
    box_cooling: Annotated[float, _number(0.01, 4, "Cooling in the box, likewise.")] = 1.0,
    sensor_noise: Annotated[
        float, _number(0, 5, "Scatter of battery_c, in K. Above 0 it comes in whole degrees.")
    ] = 0.0,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Race the advisor against baselines, in simulation."""
    import numpy as np
    from rich.console import Console
    from rich.progress import track

    from advisor.cli.output.standings import draw_race, print_standings
    from advisor.simulation.cautions import draw
    from advisor.simulation.contest import Scenario, run, run_each
    from advisor.simulation.summary import standings
    from advisor.simulation.world import Truth

    settings, cone_map = load_race(config, assignments)
    truth = Truth(
        pace, thirst, overshoot, charger, time_noise=time_noise, energy_noise=energy_noise
    )
    with_pack = replace(
        truth,
        heat_capacity=heat_capacity,
        heating=heating,
        charge_heating=charge_heating,
        cooling=cooling,
        box_cooling=box_cooling,
        sensor_noise_k=sensor_noise or None,
    )
    if with_pack != truth and settings.thermal is None:
        raise InputError("the options for the pack need [thermal] in the config; add it")
    rng, given = np.random.default_rng(seed), _timelines(cautions, series, timeline)
    keeps_length = any(each.strip().startswith("race.duration_s") for each in assignments or ())
    scenarios = []
    for index in range(races):
        rules, name = settings, None
        if given:
            real = given[index % len(given)]
            periods, name = real.periods, f"{real.series} {real.race}"
            rules = settings if keeps_length else real.as_long(settings)
        elif cautions == "random":
            periods = draw(_length_s(settings, cone_map), rng, settings.cautions)
        else:
            periods = ()
        luck = int(rng.integers(2**32))
        scenarios.append(Scenario(rules, cone_map, with_pack, periods, luck, name))
    if not as_json:
        name_setup(config, settings)
    console = Console(stderr=True)
    running = run_each(run, scenarios)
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
                    "truth": asdict(with_pack),
                    "strategies": strategies,
                }
            )
        )
    else:
        print_standings(table, races)


def _length_s(settings: "Settings", cone_map: "ConeMap") -> float:
    """How long cautions may come for. A race over laps takes as long as they make it."""
    from advisor.advice.belief import cruise_of

    race = settings.race
    if race.finish != "distance":
        return race.duration_s
    return SLOWEST_RACE * (race.laps or 0) * cruise_of(settings, cone_map).average_lap_s


def _timelines(cautions: str, series: str | None, race: str | None) -> "list[Timeline]":
    """Those of the file that are asked for; none unless `cautions` names a file."""
    from advisor.simulation.timelines import read_timelines

    if cautions in ("none", "random"):
        if race is not None or series is not None:
            raise InputError("--timeline and --series pick from a file; give one with --cautions")
        return []
    timelines = read_timelines(Path(cautions))
    for column, wanted in (("series", series), ("race", race)):
        if wanted is None:
            continue
        names = dict.fromkeys(getattr(each, column) for each in timelines)
        timelines = [each for each in timelines if getattr(each, column) == wanted.lower()]
        if not timelines:
            raise InputError(
                f"{cautions}: no {column} named {wanted!r}; it has {', '.join(map(repr, names))}"
            )
    return timelines
