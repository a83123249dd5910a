"""`python -m tests.fleet`: a soak of many seeds, or the story of one."""

import json
import os
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from advisor.settings import Settings
from advisor.workers import worker_count
from tests.fleet.entry import draw_entry
from tests.fleet.exclusions import excluded_by
from tests.fleet.report import failure_line, story, summary, totals
from tests.fleet.soak import verdicts
from tests.fleet.trial import RaceVerdict, run_entry, try_seed, write_evidence

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
Without = Annotated[str, typer.Option(metavar="A,B", help="Traits to leave out of every world.")]
GoodFeed = Annotated[
    bool,
    typer.Option("--good-feed", help="Only feeds with in_pit, at least every 2 s."),
]
Evidence = Annotated[Path, typer.Option(help="The folder for logs, configs and maps.")]


@app.command()
def soak(
    races: Annotated[int, typer.Option(min=1, help="Not counting excluded worlds.")] = 5000,
    first: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    jobs: Annotated[int, typer.Option(min=1, help="Processes.")] = os.cpu_count() or 1,
    minutes: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
    without: Without = "",
    good_feed: GoodFeed = False,
    evidence: Evidence = Path("build/fleet"),
    as_json: Annotated[
        bool, typer.Option("--json", help="A line for each seed, and then the totals.")
    ] = False,
) -> None:
    """Race one seed after another. Ctrl-C stops it, and it reports on those that are done.

    Exits with 1 if a race fails, and with 2 if it was stopped with none failed.
    """
    attempt = partial(try_seed, without=without.split(","), good_feed=good_feed, evidence=evidence)
    done: list[RaceVerdict] = []
    for verdict in verdicts(attempt, first, races, worker_count(jobs), minutes and 60 * minutes):
        done.append(verdict)
        if as_json:
            print(json.dumps(asdict(verdict)), flush=True)
        elif verdict.judgement.failures:
            print(failure_line(verdict), flush=True)
    figures, lines = totals(done), list(summary(done, first))
    if figures["failed"]:
        lines.append(f"To see one: advisor replay {evidence}/SEED.jsonl -c {evidence}/SEED.toml")
    typer.echo("\n".join(lines), err=as_json)
    if as_json:
        print(json.dumps(figures))
    raise typer.Exit(1 if figures["failed"] else 2 if figures["races"] < races else 0)


@app.command()
def show(
    seed: int,
    without: Without = "",
    good_feed: GoodFeed = False,
    evidence: Evidence = Path("build/fleet"),
) -> None:
    """Print one race, call by call beside the truth, and write its log."""
    entry = draw_entry(seed, without.split(","), good_feed)
    settings = Settings.model_validate(entry.config)
    record, judgement = run_entry(entry, settings)
    write_evidence(record, evidence)
    print("\n".join(story(record, judgement.findings)))
    if rule := excluded_by(entry, settings):
        print(f"A soak excludes this world: {rule}.")


if __name__ == "__main__":
    app()
