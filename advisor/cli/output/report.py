"""`replay --report`: review a race and write it up."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from advisor.cli.outputs import REPORT
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.advice.core import Advisor
    from advisor.advice.output.message import Advice
    from advisor.service.web.history import History


def write_report(
    path: Path, advices: "Sequence[Advice]", core: "Advisor", history: "History"
) -> None:
    """Report on the race that `core` holds. `advices` end with those of that race."""
    from itertools import takewhile

    from advisor.service.web.report import render_report, until_the_finish
    from advisor.simulation.review import review

    if not (advices and (record := core.record)):
        raise InputError(
            f"{path}: the log gave no advice to report on; it needs the clock, laps and soe"
        )
    session = advices[-1].session
    race = list(takewhile(lambda advice: advice.session == session, reversed(advices)))[::-1]
    race = until_the_finish(race)
    outcome = review(record, race[-1], core.settings, core.cone_map)
    REPORT.write_text(path, render_report(race, core, history, outcome))
