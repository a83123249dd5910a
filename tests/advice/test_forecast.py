"""The doubt in the forecast: `spread_laps` and `total_laps_range`."""

from dataclasses import replace

import numpy as np
import pytest

from advisor.advice.answer import answer
from advisor.advice.core import Advisor
from advisor.advice.output.forecast import forecast
from advisor.advice.question import on_the_grid
from advisor.learning.knowledge import LapFit
from advisor.simulation.car import Car
from advisor.simulation.cautions import draw
from advisor.telemetry.reading import Reading
from tests.advice.wall import setting

GREEN = "cautions.sc.per_hour=0"


def doubt(*assignments, known=None, **state):
    """The forecast, its spread and its range."""
    question = on_the_grid(*setting("race.finish=clock", *assignments))
    question = replace(
        question,
        state=replace(question.state, **state),
        knowledge=replace(question.knowledge, **known or {}),
    )
    advice = answer(question, None)
    return advice.total_laps, *forecast(question, advice.stints, advice.total_laps)


def test_a_race_over_laps_has_no_doubt():
    assert doubt("race.finish=distance", "race.laps=300") == (300, 0, (300, 300))


def test_a_lap_limit_that_is_sure_to_be_reached_leaves_no_doubt():
    question = on_the_grid(*setting("race.max_laps=40"))
    stints = answer(on_the_grid(*setting("race.finish=distance", "race.laps=40")), None).stints
    assert forecast(question, stints, 40) == (0, (40, 40))


def test_without_cautions_the_range_is_that_of_the_spread():
    total, spread, (low, high) = doubt(GREEN)
    assert (total - low, high - total) == pytest.approx((1.28 * spread, 1.28 * spread), rel=0.02)


def test_cautions_lower_and_widen_the_range_but_leave_the_spread():
    green, some, many = (doubt(f"cautions.sc.per_hour={rate}") for rate in (0, 0.2, 0.9))
    assert green[1] == some[1] == many[1]
    assert many[2][0] < some[2][0] < green[2][0]
    assert np.diff(some[2]) > np.diff(green[2])


def test_a_config_that_gives_no_rates_still_allows_for_cautions():
    assert doubt()[2][0] < doubt(GREEN)[2][0] - 3


def test_the_doubt_shrinks_as_the_car_is_learnt_and_the_race_runs_out():
    known = {"fit": LapFit(time_noise=0.005, laps=30), "charger": 1.0}
    late = {"race_time_s": 21000, "remaining_s": 600, "laps": 167}
    start, learnt, end = doubt(), doubt(known=known), doubt(known=known, **late)
    assert start[1] > 3 * learnt[1] > 3 * end[1]
    assert 167 <= end[2][0] <= end[0] <= end[2][1] < end[0] + 0.1


def test_the_spread_covers_the_swings_that_two_unlisted_drivers_cause():
    rules = ("race.finish=clock", "race.duration_s=3h", "pit.max_stint_s=1500")
    car = Car(*setting(*rules, 'drivers=[{name="A"}, {name="B", pace=1.04}]'))
    advisor, errors = Advisor(*setting(*rules)), []
    while not car.finished:
        car.driver = "AB"[car.stops % 2]
        advisor.observe(Reading(**car.message() | {"driver": None}), car.race_time_s)
        if advice := advisor.advise(car.race_time_s):
            car.obey(advice)
            if 2 <= car.stops <= 4:
                errors.append((advice.total_laps, advice.spread_laps))
        car.step()
    totals, spreads = np.transpose(errors)
    assert np.ptp(totals) > 1
    assert 0.5 < np.sqrt(np.mean(((totals - car.distance_laps) / spreads) ** 2)) < 1.5


@pytest.mark.parametrize("rate", [0.01, 3, 20])
def test_the_range_is_in_whole_laps_and_in_order_however_many_cautions_come(rate):
    total, spread, (low, high) = doubt("race.finish=lap", f"cautions.sc.per_hour={rate}")
    assert 0 < low <= high <= total + 2 * spread + 1
    assert (low % 1, high % 1) == (0, 0)


def test_flags_are_drawn_as_often_as_the_config_says_with_those_that_follow_counted():
    settings, _ = setting('cautions.vsc={per_hour=0.3, then="sc"}', "cautions.sc.per_hour=0.5")
    hours = 5000
    flags = [each.flag for each in draw(3600 * hours, np.random.default_rng(0), settings.cautions)]
    assert flags.count("vsc") / hours == pytest.approx(0.3, rel=0.1)
    assert flags.count("sc") / hours == pytest.approx(0.5, rel=0.1)
    assert "fcy" not in flags


def test_a_last_lap_that_is_touch_and_go_shows_in_the_range():
    known = {"fit": LapFit(time_noise=0.005, laps=30), "charger": 1.0}
    widths = set()
    for left_s in range(1000, 1100, 4):
        late = {"race_time_s": 21600 - left_s, "remaining_s": left_s, "laps": 160}
        total, _, (low, high) = doubt("race.finish=lap", GREEN, known=known, **late)
        assert low <= total <= high
        widths.add(high - low)
    assert widths == {0, 1}
