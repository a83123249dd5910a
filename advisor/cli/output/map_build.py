"""What `map build` shows while it works, and after."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TimeElapsedColumn
from rich.progress import Progress as Bars

from advisor.cli.output.map_text import print_map, summary, warn
from advisor.cli.output.stint_text import describe_motor_fit
from advisor.stint.building.builder import Build
from advisor.stint.building.jobs import Progress
from advisor.stint.car.spec import CarSpec
from advisor.stint.units import energy_unit


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar for each stage of a build, on standard error."""
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    tasks: dict[str, TaskID] = {}
    with Bars(*columns, console=Console(stderr=True)) as bars:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done)

        yield show


def print_build(built: Build, car: CarSpec, as_json: bool) -> None:
    """The map, its checks and any warnings."""
    if as_json:
        checks = [
            asdict(c.stint) | {"solved_s": c.solved_s, "map_s": c.map_s} for c in built.checks
        ]
        print(json.dumps(summary(built.cone_map) | {"checks": checks, "warnings": built.warnings}))
    else:
        print_map(built.cone_map)
        if car.motor_fit:
            print(f"Motor fit  {describe_motor_fit(car.motor_fit)}")
        _print_checks(built)
    warn(built.warnings)


def _print_checks(built: Build) -> None:
    unit, per_kwh = energy_unit(built.cone_map.max_kwh_per_lap)
    print(f"\nstart   end   laps{unit:>8}  solved, s  map's error, s")
    for check in built.checks:
        stint = check.stint
        print(
            f"{stint.start:<8}{stint.end:<6}{stint.laps:4}{stint.energy_kwh * per_kwh:8.2f}"
            f"{check.solved_s:11.2f}{check.error_s:+z16.2f}"
        )
