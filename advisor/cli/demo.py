"""`advisor demo`."""

from typing import Annotated

import typer

from advisor.cli.options import Assignments, ConfigFile, in_use, load_race
from advisor.cli.replay import check_speed


def demo(
    config: ConfigFile = None,
    assignments: Assignments = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", help="Times real time. Default: the race takes two minutes."),
    ] = None,
    exit_at_flag: Annotated[bool, typer.Option("--exit", help="End at the flag.")] = False,
) -> None:
    """Watch the daemon call a simulated race, with a broker and a page of its own."""
    import logging

    from advisor.cli.demo_race import run_demo
    from advisor.service.logs import configure_logs

    check_speed(speed)
    settings, cone_map = load_race(config, assignments)
    print(in_use(config, settings))
    configure_logs(logging.WARNING)
    run_demo(settings, cone_map, speed, exit_at_flag)
