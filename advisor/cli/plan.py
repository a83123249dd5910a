"""`advisor plan`: one advice, from the start or from a telemetry message."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, PlotFile, load_race, name_setup
from advisor.cli.outputs import SHEET
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.advice.output.message import Advice
    from advisor.advice.question import Question
    from advisor.conemap import ConeMap
    from advisor.settings import Settings


def plan(
    config: ConfigFile = None,
    assignments: Assignments = None,
    state: Annotated[
        str | None, typer.Option(metavar="JSON", help="A telemetry message. Default: the start.")
    ] = None,
    stops: Annotated[int | None, typer.Option(min=0, help="Force the stops still to come.")] = None,
    as_json: AsJson = False,
    plot: PlotFile = None,
    sheet: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", callback=SHEET.check, help="Write a stint sheet to print."
        ),
    ] = None,
) -> None:
    """Plan the race, or the rest of it."""
    settings, cone_map = load_race(config, assignments)
    advice = plan_race(settings, cone_map, state, stops)
    if advice.call == "none" and stops is not None:
        raise InputError(
            f"--stops {stops}: no plan lasts the race with that many stops; try another number"
        )
    if plot:
        from advisor.cli.output.plan_plot import draw_plan

        draw_plan(advice, settings.battery, plot)
    if sheet:
        from advisor.service.web.sheet import render_sheet

        if not advice.stints:
            raise InputError(f"--sheet: there is no plan to print. {advice.reason}")
        SHEET.write_text(sheet, render_sheet(advice, settings))
    if as_json:
        print(json.dumps(advice.to_wire()))
    else:
        from advisor.cli.output.plan_table import print_plan

        name_setup(config, settings)
        print_plan(advice)


def plan_race(
    settings: "Settings", cone_map: "ConeMap", state: str | None = None, stops: int | None = None
) -> "Advice":
    """The advice on the grid, or after the telemetry message `state`."""
    from advisor.advice.answer import answer
    from advisor.advice.question import on_the_grid
    from advisor.planner.scip.solver import Scip
    from advisor.rules.most_stops import why_not_so_many_stops

    question = on_the_grid(settings, cone_map) if state is None else _ask(settings, cone_map, state)
    question = replace(question, now_s=time.time(), forced_stops=stops)
    if why := why_not_so_many_stops(question):
        raise InputError(f"--stops {stops}: {why}")
    return answer(question, Scip(settings.planner.deadline_s))


def _ask(settings: "Settings", cone_map: "ConeMap", message: str) -> "Question":
    from advisor.advice.core import Advisor
    from advisor.telemetry.decoder import Decoder

    try:
        decoded = Decoder(settings, settings.mqtt.prefix).decode_object(json.loads(message))
    except (ValueError, RecursionError) as error:
        raise InputError(f"--state: not valid JSON ({error})") from error
    if decoded.faults:
        raise InputError(f"--state: {'; '.join(fault.text for fault in decoded.faults)}")
    advisor, reading = Advisor(settings, cone_map), decoded.reading
    if reading:
        advisor.observe(reading, 0.0)
    if advisor.state is None:
        example = '{"race_time_s": 5100, "laps": 42, "soe": 0.24}'
        raise InputError(f"--state needs the clock, laps and energy, such as {example}")
    return advisor.question(0.0)
