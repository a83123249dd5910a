"""The date that advice bears, through steps of the wall clock and gaps in the link."""

import pytest

from advisor.advice.answer import answer
from advisor.advice.output.message import timestamp
from advisor.telemetry.reading import Reading
from tests.advice.wall import Wall


def ask(wall, now_s, wall_s=None):
    advice = answer(wall.advisor.question(now_s, wall_s), None)
    wall.advisor.adopt(advice)
    return advice


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_step_of_the_wall_clock_gives_a_healthy_call_a_true_date(step_s):
    wall = Wall()
    live = wall.hear(5100, 42, 0.5)
    assert wall.advisor.tick(5101, 5101 + step_s) == []
    assert wall.advisor.due
    renewed = ask(wall, 5101, 5101 + step_s)
    assert (renewed.call, renewed.issued_at) == (live.call, timestamp(5101 + step_s))
    wall.advisor.tick(5102, 5102 + step_s)
    assert not wall.advisor.due


def test_advice_keeps_its_date_across_a_gap_and_is_withdrawn_before_it_runs_out():
    wall = Wall()
    live = wall.hear(5100, 42, 0.5)
    wall.advisor.link(False, 5110)
    wall.advisor.link(True, 5112)
    again = ask(wall, 5112)
    assert (again.call, again.issued_at) == (live.call, live.issued_at)
    wall.now_s = 5100 + 0.9 * live.valid_for_s
    wall.advisor.tick(wall.now_s)
    late = wall.advice()
    assert late.call == "none" or (late.warnings and late.basis.race_time_s > 5100)
    assert wall.hear(5300, 44, 0.39).call == "stay_out"


@pytest.mark.parametrize(
    "fields",
    [{"battery_c": 40}, {"race_time_s": 4000, "laps": 31}],
    ids=["no clock", "an old message"],
)
def test_a_message_that_says_nothing_of_the_gap_does_not_end_it(fields):
    wall = Wall()
    live = wall.hear(5100, 42, 0.5)
    wall.advisor.link(False, 5110)
    wall.advisor.link(True, 5112)
    wall.advisor.observe(Reading(**fields), 5113)
    assert ask(wall, 5114).issued_at == live.issued_at


def test_a_clock_that_stands_under_red_ends_a_gap():
    wall = Wall("cautions.red.clock_runs=false")
    wall.hear(5100, 42, 0.5, flag="red")
    wall.advisor.link(False, 5110)
    wall.advisor.link(True, 5112)
    wall.advisor.observe(Reading(race_time_s=5100, laps=42, soe=0.5, flag="red"), 5113)
    assert ask(wall, 5114).issued_at == timestamp(5114)
