"""Options that several commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.output.text import printable
from advisor.cli.outputs import PLOT

if TYPE_CHECKING:
    from advisor.conemap import ConeMap
    from advisor.settings import Settings

ConfigFile = Annotated[
    Path | None,
    typer.Option("-c", "--config", metavar="FILE", help="Default: ./config.toml, else built in."),
]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one config key.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
PlotFile = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", callback=PLOT.check, help="Draw a plot: .png, .svg or .pdf."
    ),
]


def load_race(config: Path | None, assignments: list[str] | None) -> "tuple[Settings, ConeMap]":
    """The config and its map, checked against each other."""
    from advisor.advice.validation import check_config
    from advisor.conemap.store import load_map
    from advisor.settings.load import load_settings

    settings = load_settings(config, assignments or ())
    cone_map = load_map(settings.map)
    check_config(settings, cone_map)
    return settings, cone_map


def in_use(config: Path | None, settings: "Settings") -> str:
    """The config, the map and the car, so that a forgotten `-c` shows at once."""
    from advisor.settings.load import config_file

    charger, path = settings.charger, config_file(config)
    source = str(path) if path else "the built-in config (no -c was given)"
    whose = "the reference car's map" if settings.map.isidentifier() else "the map"
    refill = "swaps" if charger.swap_s is not None else f"a charger of {charger.peak_kw:g} kW"
    car = f"{settings.battery.capacity_kwh:g} kWh and {refill}"
    return printable(f"Using {source}, with {whose} {settings.map}, {car}.")


def name_setup(config: Path | None, settings: "Settings") -> None:
    """Say what is in use, where it does not mix with the result."""
    print(in_use(config, settings), file=sys.stderr)
