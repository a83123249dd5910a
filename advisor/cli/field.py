"""`advisor field`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile
from advisor.cli.output.text import printable
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.field.field import Field


def field(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An RMonitor capture or an Al Kamel export.")
    ],
    config: ConfigFile = None,
    assignments: Assignments = None,
    car: Annotated[
        str | None, typer.Option(metavar="N", help="Only this car's lines, or its class's tower.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read a race's timing, and show the tower at its end. --json gives every crossing."""
    from advisor.cli.output.tower import tower_table
    from advisor.field.field import Field
    from advisor.field.tower import crossing_lines, standings
    from advisor.settings.load import load_settings
    from advisor.telemetry.timing_file import timing_events
    from advisor.telemetry.values import word

    settings = load_settings(config, assignments or ())
    cars, events = Field(settings), timing_events(file, settings, _say)
    lines = crossing_lines(cars, events) if as_json else []
    for event in events:
        cars.take(event)
    class_name = _class_of(car, cars, file)
    if not as_json:
        lines = [row for row in standings(cars) if car is None or row.class_name == class_name]
        print(tower_table(lines, cars.now_s or 0.0))
    else:
        for line in lines:
            if car is None or word(line.car) == word(car):
                print(json.dumps(line.model_dump(by_alias=True)))
    if any(line.finish is None for line in lines):
        _say(f"{file}: the race ran past race.duration_s; set that to forecast its finish.")


def _class_of(number: str | None, cars: "Field", file: Path) -> str | None:
    from advisor.files.columns import nearest

    if not cars.order():
        raise InputError(f"{file}: no car completes a lap in it")
    if number is None:
        return None
    if (car := cars.find(number)) is None:
        near = nearest([number], sorted(cars.numbers()))
        raise InputError(f"{file}: no car {number} completes a lap (nearest: {near}); check --car")
    return car.class_name or None


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
