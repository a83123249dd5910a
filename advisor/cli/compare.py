"""`advisor compare`: a plan for each combination of some config keys, in one table."""

import json
import math
import tomllib
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, PlotFile, load_race, name_setup
from advisor.cli.plan import plan_race
from advisor.errors import InputError
from advisor.words import count

if TYPE_CHECKING:
    from advisor.advice.output.message import Advice

MAX_COMBINATIONS = 1000
STOPS = "stops"  # the one key that is not the config's
# A plan with one of these warnings is the least bad, and not a legal one.
BREACHES = {
    "cannot_finish",
    "cannot_reach_pit",
    "driver_limit",
    "in_reserve",
    "outside_window",
    "stint_too_long",
    "stops_missing",
    "too_many_stops",
}


@dataclass(frozen=True)
class Row:
    """One combination, with its values as they were typed, and what came of it."""

    vary: dict[str, str]
    advice: "Advice | None" = None
    why: str | None = None  # it has no legal plan
    loss_s: float | None = None


def compare(
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,...", help="A config key, or `stops`, and its values."),
    ],
    config: ConfigFile = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Plan the race for each combination of some keys, and compare the plans."""
    from advisor.cli.output.comparison import as_report, print_comparison

    axes = _axes(vary)
    if plot and len(axes) > 2:
        raise InputError("--plot draws one or two keys; fix the others with --set")
    combinations = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    _check_keys(config, assignments or [], combinations)
    if not as_json:
        with suppress(InputError):  # the config may be whole only with a varied key
            name_setup(config, load_race(config, assignments)[0])
    rows = _with_losses(_planned_rows(config, assignments or [], combinations))
    if as_json:
        print(json.dumps(as_report(rows)))
    else:
        print_comparison(rows)
    if plot:
        from advisor.cli.output.comparison_plot import draw_comparison

        draw_comparison(axes, rows, plot)


def _axes(options: list[str]) -> dict[str, list[str]]:
    """Each varied key, with its values."""
    axes: dict[str, list[str]] = {}
    for option in options:
        key, _, listed = (part.strip() for part in option.partition("="))
        if not key or not (values := _split_values(listed)):
            raise InputError(f"--vary {option}: write it as key=a,b, such as stops=9,10,11")
        if key in axes:
            raise InputError(f"--vary {key} is given twice; list all its values in one")
        if key == STOPS and not all(value.isdecimal() and len(value) < 9 for value in values):
            raise InputError(f"--vary {option}: give whole numbers of stops")
        axes[key] = values
    if (size := math.prod(map(len, axes.values()))) > MAX_COMBINATIONS:
        raise InputError(
            f"{size:,} combinations are over the limit of {MAX_COMBINATIONS:,}; give fewer values"
        )
    return axes


def _split_values(listed: str) -> list[str]:
    """Split at the commas, but for those within a TOML array, table or string."""
    values: list[str] = []
    for part in listed.split(","):
        if values and values[-1].startswith(("[", "{", '"', "'")) and not _is_toml(values[-1]):
            values[-1] += "," + part
        else:
            values.append(part.strip())
    return [value for value in values if value]


def _is_toml(text: str) -> bool:
    try:
        return bool(tomllib.loads(f"value = {text}"))
    except tomllib.TOMLDecodeError:
        return False


def _keys_of(combination: dict[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in combination.items() if key != STOPS]


def _check_keys(
    config: Path | None, assignments: list[str], combinations: list[dict[str, str]]
) -> None:
    """Refuse at once if no combination is a valid config, as when a key is misspelt."""
    faults = []
    for combination in combinations:
        try:
            load_race(config, [*assignments, *_keys_of(combination)])
        except InputError as fault:
            faults.append(fault)
        else:
            return
    raise faults[0]


def _planned_rows(
    config: Path | None, assignments: list[str], combinations: list[dict[str, str]]
) -> list[Row]:
    """Plan every combination, on all cores, with a progress bar on a terminal."""
    from concurrent.futures import as_completed

    from rich.console import Console
    from rich.progress import track

    from advisor.workers import process_pool

    console = Console(stderr=True)
    with process_pool() as pool:
        jobs = [pool.submit(_planned_row, config, assignments, each) for each in combinations]
        done = as_completed(jobs)
        if console.is_terminal:
            done = iter(track(done, "Planning", len(jobs), console=console, transient=True))
        for job in done:
            job.result()
    return [job.result() for job in jobs]


def _planned_row(config: Path | None, assignments: list[str], combination: dict[str, str]) -> Row:
    stops = int(combination[STOPS]) if STOPS in combination else None
    try:
        setup = load_race(config, [*assignments, *_keys_of(combination)])
        advice = plan_race(*setup, stops=stops)
    except InputError as error:
        return Row(combination, why=str(error))
    if advice.total_laps is None:
        lack = f"No plan lasts the race with {count(stops or 0, 'stop')}."
        return Row(combination, why=advice.reason if stops is None else lack)
    breaches = [warning.text for warning in advice.warnings if warning.code in BREACHES]
    return Row(combination, advice, " ".join(breaches) or None)


def _time_s(advice: "Advice") -> float:
    """What an advice's plan takes, from now to the flag."""
    return sum(stint.stop_s + stint.drive_s + stint.delay_s for stint in advice.stints)


def _with_losses(rows: list[Row]) -> list[Row]:
    """Price each legal plan against the one that goes furthest, and of those soonest."""
    legal = [row.advice for row in rows if row.advice and not row.why]
    if not legal:
        return rows
    best = max(legal, key=lambda advice: (advice.total_laps or 0, -_time_s(advice)))

    def loss_s(advice: "Advice") -> float:
        # Where the race's length is varied, a shorter race is behind by the time that it lacks.
        shorter_s = best.basis.remaining_s - advice.basis.remaining_s
        lap_s = _time_s(best) / max(sum(stint.laps for stint in best.stints), 1.0)
        laps = (best.total_laps or 0.0) - (advice.total_laps or 0.0)
        return round(max(_time_s(advice) - _time_s(best) + laps * lap_s + shorter_s, 0.0), 1)

    return [
        replace(row, loss_s=loss_s(row.advice)) if row.advice and not row.why else row
        for row in rows
    ]
