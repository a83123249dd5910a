"""Commands that pass on what race control says: the flag, the end and a driver's time."""

import pytest

from tests.advice.wall import Wall

DRIVERS = 'drivers=[{name="Ann"}, {name="Bo"}]'


def at_lap_40(*assignments, **fields):
    wall = Wall(*assignments)
    wall.hear(5000, 40, 0.45, **fields)
    return wall


def plan(advice):
    return advice.pit_lap, advice.total_laps, advice.stints


def test_a_flag_by_hand_gives_the_plan_that_the_feeds_would():
    by_hand, by_feed = at_lap_40(flag="green"), at_lap_40(flag="green")
    assert by_hand.order("flag", flag="sc").reason.startswith("Safety car")
    assert plan(by_hand.advice()) == plan(by_feed.hear(5000, flag="sc"))


@pytest.mark.parametrize("lift", [{}, {"override": "flag"}])
def test_it_outlasts_the_feeds_old_flag_until_it_is_lifted(lift):
    wall = at_lap_40(flag="green")
    wall.order("flag", flag="sc")
    assert wall.hear(5010, flag="green").basis.flag == "sc"
    wall.order("clear", **lift)
    assert wall.advice().basis.flag == "green"


def test_a_change_of_the_feeds_flag_outranks_it():
    wall = at_lap_40(flag="green")
    wall.order("flag", flag="sc")
    assert wall.hear(5010, flag="red").basis.flag == "red"


def test_the_end_moves_by_time_or_by_laps_until_it_is_lifted_by_name():
    wall = at_lap_40()
    whole = wall.advisor.standing.total_laps
    assert wall.order("race_end", remaining_s=300).reason == "Time is up in 5 min."
    assert wall.advice().call == "to_flag"
    assert wall.order("race_end", laps=60).reason == "The race ends after 60 laps."
    wall.order("clear")
    assert wall.advice().total_laps == 60
    wall.order("clear", override="race_end")
    assert wall.advice().total_laps == whole


@pytest.mark.parametrize(("remaining_s", "laps"), [(250, 43), (9000, 60)])
def test_a_race_of_laps_that_is_given_a_time_ends_at_whichever_comes_first(remaining_s, laps):
    wall = at_lap_40("race.laps=60")
    wall.order("race_end", remaining_s=remaining_s)
    assert wall.advice().total_laps == laps


def test_an_official_time_is_kept_under_the_configs_spelling():
    wall = at_lap_40(DRIVERS)
    assert (
        wall.order("correct", driven_s={" bo": 3600}).reason == "Corrected: Bo has driven 1:00:00."
    )
    assert [(each.driver, each.driven_s) for each in wall.advisor.state.official] == [("Bo", 3600)]


@pytest.mark.parametrize("flag", ["sc", "code60", "red"])
def test_a_what_if_foretells_the_plan_under_a_flag(flag):
    wall = at_lap_40("cautions.sc.pit_closed_s=200", flag="green")
    supposed = wall.order("what_if", flag=flag)
    assert (wall.advisor.state.flag, wall.advisor.due) == ("green", False)
    real = wall.hear(5000, flag=flag)
    assert plan(supposed) == plan(real)
    assert supposed.reason.startswith(real.reason)


def test_a_what_if_foretells_the_green():
    wall = at_lap_40(flag="sc")
    assert plan(wall.order("what_if", flag="green")) == plan(wall.hear(5000, flag="green"))


@pytest.mark.parametrize(
    ("rule", "action", "fields", "words"),
    [
        (DRIVERS, "race_end", {"laps": 33}, "already done 40 laps"),
        (DRIVERS, "race_end", {"laps": 50, "remaining_s": 9}, "one of"),
        (DRIVERS, "flag", {"flag": "blue"}, "'sc'"),
        (DRIVERS, "correct", {"laps": 9, "driven_s": {"Cy": 60}}, "Ann, Bo"),
        (DRIVERS, "correct", {"driven_s": {"Bo": 36000}}, "race clock is at 1:23:20"),
        (DRIVERS, "what_if", {"flag": "chequered"}, "'red'"),
        ("charger.swap_s=40", "charge", {"charge_s": 60}, "swap the battery"),
        ("charger.swap_s=40", "charger", {"kw": 60}, "swap the battery"),
        ("charger.swap_s=40", "what_if", {"to_soe": 0.8}, "swap the battery"),
        ("pit.fixed_kwh=20", "charge", {"to_soe": 0.8}, "each boost"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(rule, action, fields, words):
    wall = at_lap_40(rule)
    before = wall.advisor.draft(5000)
    ack = wall.order(action, **fields)
    assert not ack.accepted
    assert words in ack.reason
    assert wall.advisor.draft(5000) == before


@pytest.mark.parametrize(
    "command", [{"action": "flag", "flag": "sc"}, {"action": "race_end", "laps": 9}]
)
def test_there_is_nothing_to_set_or_lift_before_a_race(command):
    wall = Wall()
    assert "No race yet" in wall.order(**command).reason
    assert wall.order("clear", override=command["action"]).accepted
