"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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
