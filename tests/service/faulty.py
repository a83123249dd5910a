"""Faults to build into a forked `advisor`: give one as its `setup`."""

import ssl
import time

from advisor.advice.core import Advisor
from advisor.advice.orders import Pricing
from advisor.planner.scip.solver import Scip
from advisor.service import page, solving
from advisor.service.journal import race
from advisor.service.mqtt import echoes, link
from advisor.service.page import Page
from advisor.service.spare import election

BAD_LAP = 2


def _fail():
    raise RuntimeError("built-in fault")


def _hang():
    time.sleep(3600)


def _before(owner, name, action, when=lambda *_: True):
    real = getattr(owner, name)

    def wrapped(*arguments, **options):
        if when(*arguments):
            action()
        return real(*arguments, **options)

    setattr(owner, name, wrapped)


def _on_bad_reading(_core, reading, *_):
    return reading.laps == BAD_LAP


def _on_bad_question(question, *_):
    return question.state.laps == BAD_LAP


def scip_fails():
    _before(Scip, "minimise", _fail)


def scip_hangs():
    solving.OVERRUN_S = 2
    _before(Scip, "minimise", _hang)


def answer_fails():
    _before(solving, "answer", _fail, _on_bad_question)


def answer_is_slow():
    _before(solving, "answer", lambda: time.sleep(0.1))


def answer_hangs():
    _before(solving, "answer", _hang, _on_bad_question)


def answers_only_once():
    patient()
    _before(solving, "answer", _hang, lambda question, *_: question.seq > 1)


def core_fails():
    _before(Advisor, "observe", _fail, _on_bad_reading)


def core_hangs():
    _before(Advisor, "observe", _hang, _on_bad_reading)


def page_fails():
    _before(Page, "publish", _fail)


def command_fails():
    _before(Advisor, "consider", _fail)


def pricing_hangs():
    _before(Pricing, "run", _hang)


def later_release():
    race.__version__ = "99.0.0"


def clock_set_to(wall_s):
    real = time.time
    ahead_s = wall_s - real()
    time.time = lambda: real() + ahead_s


def strict_certificates():
    """As from Python 3.13 on."""
    create = ssl.create_default_context

    def create_strict(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    ssl.create_default_context = create_strict


def impatient():
    """For a test that would otherwise only wait for something to be overdue."""
    echoes.ECHO_S = link.DELIVERY_S = page.RETRY_S = 0.3
    election.SILENCE_S = 2.5


def patient():
    """So that a takeover has only one cause, `offline`, however busy the machine is."""
    election.SILENCE_S = 3600
