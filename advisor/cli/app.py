"""The `advisor` program: its commands, and how it ends on a user's mistake."""

import io
import sys

import typer

from advisor import __version__
from advisor.cli import (
    calibrate,
    check,
    compare,
    demo,
    field,
    maps,
    plan,
    replay,
    run,
    simulate,
    stint,
)
from advisor.errors import InputError

app = typer.Typer(
    help="When to stop an electric endurance racer, and how long to charge it.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    calibrate.calibrate,
    run.run,
    demo.demo,
    plan.plan,
    compare.compare,
    replay.replay,
    field.field,
    simulate.simulate,
    stint.stint,
    check.check,
):
    app.command()(command)
app.add_typer(maps.app, name="map")


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    """The entry point."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Users' names may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="advisor")
    except InputError as error:
        print(f"advisor: {error}", file=sys.stderr)
        sys.exit(2)
