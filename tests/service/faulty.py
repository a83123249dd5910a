"""`advisor`, with the fault that the first argument names built into it."""

import sys
import time

from advisor.advice.core import Advisor
from advisor.cli.app import main
from advisor.planner.scip.solver import Scip
from advisor.service import solving
from advisor.service.page import Page

BAD_LAP = 2


def fail(*_):
    raise RuntimeError("built-in fault")


def hang(*_):
    time.sleep(3600)


def before(owner, name, action, when=lambda *_: True):
    real = getattr(owner, name)

    def wrapped(*arguments, **options):
        if when(*arguments):
            action()
        return real(*arguments, **options)

    setattr(owner, name, wrapped)


def on_bad_reading(_core, reading, *_):
    return reading.laps == BAD_LAP


def on_bad_question(question, *_):
    return question.state.laps == BAD_LAP


def hang_scip():
    solving.OVERRUN_S = 2
    before(Scip, "solve", hang)


FAULTS = {
    "scip_fails": lambda: before(Scip, "solve", fail),
    "scip_hangs": hang_scip,
    "answer_fails": lambda: before(solving, "answer", fail, on_bad_question),
    "answer_is_slow": lambda: before(solving, "answer", lambda: time.sleep(0.1)),
    "answer_hangs": lambda: before(solving, "answer", hang, on_bad_question),
    "core_fails": lambda: before(Advisor, "observe", fail, on_bad_reading),
    "core_hangs": lambda: before(Advisor, "observe", hang, on_bad_reading),
    "page_fails": lambda: before(Page, "publish", fail),
    "command_fails": lambda: before(Advisor, "consider", fail),
}


def program(fault):
    return sys.executable, "-P", __file__, fault


if __name__ == "__main__":
    FAULTS[sys.argv.pop(1)]()
    main()
