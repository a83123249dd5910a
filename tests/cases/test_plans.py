"""Races that a team would plan, each with its right result."""

import gzip
import json
from pathlib import Path

import pytest

from advisor.advice.answer import answer
from advisor.advice.core import Advisor
from advisor.advice.question import on_the_grid
from advisor.cli.options import load_race
from advisor.cli.plan import plan_race
from advisor.errors import InputError
from advisor.planner.scip.solver import Scip
from advisor.telemetry.reading import Reading
from tests.advice.wall import codes
from tests.harness import advisor

PLANS = Path(__file__).parent / "plans"
EXAMPLES = Path(__file__).parents[2] / "examples"


def race(name, *assignments):
    return load_race(PLANS / f"{name}.toml", ["planner.deadline_s=120", *assignments])


def plan(name, *assignments, **options):
    return plan_race(*race(name, *assignments), **options)


def time_s(stints):
    return sum(stint.stop_s + stint.delay_s + stint.drive_s for stint in stints)


def replayed(settings, cone_map, lines):
    follower, scip = Advisor(settings, cone_map), Scip(120)
    for line in lines:
        reading = Reading(**json.loads(line))
        follower.observe(reading, reading.race_time_s)
        if advice := follower.advise(reading.race_time_s, scip):
            yield advice


@pytest.mark.parametrize(
    ("name", "laps"),
    [
        ("slow_charger_24h", 235),
        ("fixed_charge", 169),
        ("false_cannot_finish", 124.8),
        ("false_driver_limit", 169),
        ("three_drivers_no_charge", 19),
    ],
)
def test_it_goes_as_far_as_it_can_with_no_warning(name, laps):
    advice = plan(name)
    assert advice.total_laps >= laps
    assert set(codes(advice)) <= {"extra_lap"}
    assert advice.solver.gap_laps < 0.003 * laps + 0.05


def test_the_window_has_only_laps_that_the_driver_has_time_for():
    settings, cone_map = race("slow_charger_24h")
    fastest_s = float(cone_map.flying_lap_s(cone_map.max_kwh_per_lap))
    options = plan("slow_charger_24h").options
    assert len(options) > 10
    assert max(option.pit_lap for option in options) * fastest_s < settings.driving.max_continuous_s


def test_stops_that_add_nothing_change_the_driver():
    advice = plan("three_drivers_no_charge", "pit.max_kwh=0")
    assert (advice.total_laps, advice.stops_left, codes(advice)) == (19, 2, [])
    assert {stint.driver for stint in advice.stints} == {"A", "B", "C"}
    assert [(stint.charge_s, stint.stop_s) for stint in advice.stints[1:]] == [(0, 30)] * 2


def test_a_student_race_changes_driver_after_lap_9_with_no_charge():
    advice = plan("student_endurance", "pit.max_kwh=0", "pit.window_laps=[9,9]")
    assert (advice.pit_lap, advice.stops_left, advice.charge_s) == (9, 1, 0)
    assert [option.pit_lap for option in advice.options] == [9]
    assert (advice.solver.status, codes(advice)) == ("optimal", [])
    shipped = plan_race(*load_race(EXAMPLES / "rules/student-endurance.toml", []))
    assert [(stint.driver, stint.laps) for stint in shipped.stints] == [("A", 9), ("B", 9)]


def test_a_window_that_no_lap_fits_does_not_cancel_the_mandatory_stop():
    rules = ("pit.max_kwh=0.001", "pit.window_s=[650,730]", "driving.max_continuous_s=13min")
    lines = (PLANS / "student_slow.jsonl").read_text(encoding="utf-8").splitlines()
    advices = list(replayed(*race("student_endurance", *rules), lines))
    assert all(
        advice.stops_left == 1 and "stops_missing" not in codes(advice) for advice in advices
    )
    at_lap_8 = next(advice for advice in advices if advice.basis.laps == 8)
    assert at_lap_8.call == "box"
    assert "outside_window" in codes(at_lap_8)


def test_forced_stops_keep_to_the_least_and_the_most():
    with pytest.raises(InputError, match=r"2 stops, and pit\.min_stops is 3"):
        plan("stops_below_min", stops=2)
    with pytest.raises(InputError, match=r"5 stops, and pit\.max_stops is 4"):
        plan("stops_below_min", "pit.max_stops=4", stops=5)
    follower = Advisor(*race("stops_below_min"))
    follower.observe(Reading(race_time_s=0, laps=0, soe=1.0), 0.0)
    ack = follower.command({"id": 1, "action": "what_if", "stops": 2}, 0.0)
    assert not ack.accepted
    assert "pit.min_stops is 3" in ack.reason


def test_a_plan_made_from_a_stop_of_the_first_is_no_worse_than_the_rest_of_that():
    first = plan("replan")
    done = first.stints[:3]
    state = {
        "race_time_s": time_s(done),
        "laps": round(sum(stint.laps for stint in done)),
        "soe": done[-1].soe_end,
        "in_pit": True,
        "stops_done": 2,
        "battery_c": done[-1].battery_end_c,
    }
    second = plan("replan", state=json.dumps(state))
    assert time_s(second.stints) <= time_s(first.stints[3:]) + 0.5


def test_a_looser_rule_loses_no_lap_in_a_day_with_every_rule():
    strict = plan("everything_24h")
    assert strict.total_laps >= 653
    assert plan("everything_24h", "pit.min_stops=0").total_laps >= strict.total_laps


def test_stints_of_hundreds_of_laps_on_a_hot_pack_have_a_plan(tmp_path):
    done = advisor(tmp_path, "plan", "--json", "-c", str(PLANS / "long_hot_stints.toml"))
    advice = json.loads(done.stdout)
    assert advice["total_laps"] > 3100
    assert max(stint["battery_end_c"] for stint in advice["stints"]) <= 35.01


@pytest.mark.parametrize(("counts_red", "red_s"), [(False, 1800), (True, 0)])
def test_a_standstill_under_red_is_not_driving(counts_red, red_s):
    settings, cone_map = load_race(
        EXAMPLES / "rules/imsa.toml", [f"driving.counts_red={json.dumps(counts_red)}"]
    )
    follower = Advisor(settings, cone_map)
    for line in gzip.decompress(
        (PLANS / "red_flag_driving_time.jsonl.gz").read_bytes()
    ).splitlines():
        reading = Reading(**json.loads(line))
        follower.observe(reading, reading.race_time_s)
    advice = answer(follower.question(reading.race_time_s), None)
    assert advice.drivers[0].driven_s == pytest.approx(reading.race_time_s - red_s, abs=2)


def test_a_least_time_is_met_from_pit_exit_to_pit_entry():
    settings, cone_map = load_race(EXAMPLES / "rules/imsa.toml", [])
    question = on_the_grid(settings, cone_map)
    stints = [stint for stint in answer(question, Scip(120)).stints if stint.driver == "B"]
    lanes_s = len(stints) * cone_map.loss_s["box", "box"]
    assert sum(stint.drive_s for stint in stints) - lanes_s >= settings.drivers[1].min_s
