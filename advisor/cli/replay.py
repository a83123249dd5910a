"""`advisor replay`."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.options import AsJson, Assignments, ConfigFile, load_race, name_setup
from advisor.cli.output.advice_lines import Lines
from advisor.cli.output.text import printable
from advisor.cli.outputs import REPORT
from advisor.errors import InputError
from advisor.words import count

if TYPE_CHECKING:
    from advisor.advice.core import Advisor
    from advisor.advice.output.message import Advice
    from advisor.conemap import ConeMap
    from advisor.service.replay import ReplayPace
    from advisor.service.web.history import History
    from advisor.settings import Settings

FAULTS_SHOWN = 20


def check_speed(speed: float | None) -> None:
    """Raises InputError unless a log can be played at this speed."""
    if speed is not None and not 0.01 <= speed < math.inf:
        raise InputError(f"--speed {speed:g}: give a multiple of real time, 0.01 or more")


def replay(
    log: Annotated[
        Path,
        typer.Argument(metavar="LOG", help="CSV, JSON Lines, an RMonitor capture or a journal."),
    ],
    config: ConfigFile = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
    publish: Annotated[
        bool, typer.Option("--publish", help="Send the log to the broker, as telemetry.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Times real time. Default: no waiting.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", callback=REPORT.check, help="Write a post-race report."),
    ] = None,
) -> None:
    """Run a log or a journal through the advisor, one advice a line."""
    import logging

    from advisor.service.journal.frames import is_journal
    from advisor.service.logs import configure_logs
    from advisor.service.replay import ReplayPace

    check_speed(speed)
    if report and publish:
        raise InputError("--report needs the advice, and --publish makes none; leave one out")
    configure_logs(logging.WARNING)
    if is_journal(log) and not publish:
        setup = load_race(config, assignments) if config or assignments else None
        if setup:
            name_setup(config, setup[0])
        _replay_journal(log, setup, ReplayPace(speed), as_json, report)
        return
    settings, cone_map = load_race(config, assignments)
    if publish:
        _publish(log, settings, ReplayPace(speed))
    else:
        _replay_log(log, (settings, cone_map), ReplayPace(speed), as_json, report)
    name_setup(config, settings)


def _replay_log(
    log: Path,
    setup: "tuple[Settings, ConeMap]",
    pace: "ReplayPace",
    as_json: bool,
    report: Path | None,
) -> None:
    from advisor.service.field_replay import field_in
    from advisor.service.replay import LogReplay
    from advisor.telemetry.logs import is_capture, log_readings
    from advisor.telemetry.thinning import REPLAY_HZ

    settings, cone_map = setup
    if is_capture(log):
        _say(f"{log}: a timing feed holds no energy, so that is estimated.")
        settings = settings.model_copy(
            update={"telemetry": settings.telemetry.changed("soe", measured=False)}
        )
    played = LogReplay(
        log_readings(log, settings, _say, REPLAY_HZ),
        settings,
        cone_map,
        field_in(log, settings, cone_map),
    )
    advices = [advice for advice in _printed(played.run(pace), as_json) if report]
    if not played.calls:
        raise InputError(
            f"{log}: no advice, as the log never gives all of race_time_s, laps and soe; name "
            "them under [telemetry], or set telemetry.soe.measured = false if it has no energy"
        )
    totals = {"lap": played.laps, "in-lap": played.in_laps, "call": played.calls}
    _say(f"{', '.join(count(number, noun) for noun, number in totals.items())}.")
    if report:
        _report(report, advices[-played.calls :], played.core, played.history)


def _replay_journal(
    log: Path,
    setup: "tuple[Settings, ConeMap] | None",
    pace: "ReplayPace",
    as_json: bool,
    report: Path | None,
) -> None:
    from advisor.service.replay import JournalReplay, journal_advices

    played = JournalReplay(log, setup)
    whose = "this config and map in place of those" if setup else "the config and map"
    for _ in _printed(played.run(pace), as_json):
        pass
    for offset in played.frames.damaged_at[:FAULTS_SHOWN]:
        _say(f"{log}: passed over damage at byte {offset}")
    _say(f"{played.calls} calls, of which {played.differing} differ from those recorded.")
    _say(f"The replay used {whose} in the journal.")
    if report:
        _report(report, journal_advices(log), played.race.core, played.race.history)
    if played.differing:
        raise typer.Exit(1)


def _publish(log: Path, settings: "Settings", pace: "ReplayPace") -> None:
    from advisor.service.intake import Intake
    from advisor.service.mqtt.client import Connector
    from advisor.service.mqtt.survey import require_no_live_feed
    from advisor.service.process import run_loop
    from advisor.service.replay import publish, readings_in

    readings, connector = readings_in(log, settings, _say), Connector(settings.mqtt)
    topics = {settings.mqtt.topic("telemetry"), *Intake(settings).topics}
    run_loop(require_no_live_feed(connector, sorted(topics)))
    sent = run_loop(publish(readings, connector, pace))
    _say(f"Sent {sent} messages to {settings.mqtt.topic('telemetry')}.")


def _printed(advices: "Iterable[Advice]", as_json: bool) -> "Iterator[Advice]":
    lines = Lines()
    for advice in advices:
        print(json.dumps(advice.to_wire()) if as_json else lines.of(advice), flush=True)
        yield advice


def _report(path: Path, advices: "list[Advice]", core: "Advisor", history: "History") -> None:
    from advisor.cli.output.report import write_report

    write_report(path, advices, core, history)
    _say(f"Wrote {path}.")


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
