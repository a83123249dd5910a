"""`python -m tests.fleet`: a soak of many seeds, or the story of one."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from advisor.settings import Settings
from tests.fleet.entry import draw_entry
from tests.fleet.exclusions import excluded_by
from tests.fleet.report import failure_line, lags_hindsight, story, summary
from tests.fleet.soak import verdicts
from tests.fleet.trial import RaceVerdict, run_entry, try_seed, write_evidence

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
Without = Annotated[str, typer.Option(metavar="A,B", help="Traits to leave out of every world.")]
Evidence = Annotated[Path, typer.Option(help="The folder for logs, configs and maps.")]


@app.command()
def soak(
    races: Annotated[int, typer.Option(min=1, help="Not counting excluded worlds.")] = 5000,
    first: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    jobs: Annotated[int, typer.Option(min=1, help="Processes.")] = os.cpu_count() or 1,
    minutes: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
    without: Without = "",
    evidence: Evidence = Path("build/fleet"),
) -> None:
    """Race one seed after another. Ctrl-C stops it, and it reports on those that are done.

    Exits with 1 if a race fails, and with 2 if it was stopped with none failed.
    """
    attempt = partial(try_seed, without=without.split(","), evidence=evidence)
    done: list[RaceVerdict] = []
    for verdict in verdicts(attempt, first, races, jobs, minutes and 60 * minutes):
        done.append(verdict)
        if verdict.findings:
            print(failure_line(verdict), flush=True)
    print("\n".join(summary(done, first)))
    if any(verdict.findings for verdict in done):
        print(f"To see one again: advisor replay {evidence}/SEED.jsonl -c {evidence}/SEED.toml")
        raise typer.Exit(1)
    if lags_hindsight(done):
        raise typer.Exit(1)
    if sum(verdict.excluded_by is None for verdict in done) < races:
        raise typer.Exit(2)


@app.command()
def show(seed: int, without: Without = "", evidence: Evidence = Path("build/fleet")) -> None:
    """Print one race, call by call beside the truth, and write its log."""
    entry = draw_entry(seed, without.split(","))
    settings = Settings.model_validate(entry.config)
    record, findings = run_entry(entry, settings)
    write_evidence(record, evidence)
    print("\n".join(story(record, findings)))
    if rule := excluded_by(entry, settings):
        print(f"A soak excludes this world: {rule}.")


if __name__ == "__main__":
    app()
