"""`replay --report`: review a race and write it up."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from advisor.cli.outputs import REPORT
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.advice.output.message import Advice
    from advisor.conemap import ConeMap
    from advisor.settings import Settings


def write_report(
    path: Path, advices: "Sequence[Advice]", settings: "Settings", cone_map: "ConeMap"
) -> None:
    """Report on the last session in `advices`."""
    from itertools import takewhile

    from advisor.service.web.report import render_report
    from advisor.simulation.review import review

    if not advices:
        raise InputError(
            f"{path}: the log gave no advice to report on; it needs the clock, laps and soe"
        )
    session = advices[-1].session
    race = list(takewhile(lambda advice: advice.session == session, reversed(advices)))[::-1]
    page = render_report(race, review(race, settings, cone_map), settings.web.title)
    REPORT.write_text(path, page)
