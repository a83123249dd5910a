"""Drivers, from the config to the advice, and through whole races."""

from itertools import groupby, pairwise

import pytest

from advisor.advice.validation import check_config
from advisor.errors import InputError
from tests.advice.wall import Wall, codes, race, setting

PAIR = 'drivers=[{name="A", max_s="1h"}, {name="B", pace=1.03, min_s="40min"}]'
ALIKE = 'drivers=[{name="A"}, {name="B"}]'


def test_drivers_who_are_alike_leave_the_plan_and_its_proof_alone():
    alone, shared = Wall().hear(0, 0, 1.0), Wall(ALIKE, "driving.max_continuous_s=2h").hear(0, 0, 1)
    assert (shared.pit_lap, shared.total_laps) == (alone.pit_lap, alone.total_laps)
    assert shared.solver.status == "optimal"
    assert {stint.driver for stint in shared.stints} == {"A", "B"}


def test_a_limit_shortens_the_stints_and_each_change_takes_its_time():
    rules = (ALIKE, "race.duration_s=1h", "driving.max_continuous_s=600", "driving.change_s=200")
    advice = Wall(*rules).hear(0, 0, 1.0)
    assert max(stint.drive_s for stint in advice.stints) <= 600
    changes = [b for a, b in pairwise(advice.stints) if a.driver != b.driver]
    assert len(changes) >= 4
    assert min(stint.stop_s for stint in changes) >= 200


@pytest.mark.parametrize("finish", ["clock", "lap"])
def test_an_obedient_crew_keeps_its_limits_and_hears_of_each_change_with_the_call(finish):
    _, advices = race(PAIR, "race.duration_s=100min", f"race.finish={finish}")
    first, second = advices[-1].drivers
    assert 3400 < first.driven_s <= 3600 or 2400 <= second.driven_s < 2600
    assert first.driven_s <= 3600
    assert second.driven_s >= 2400
    assert "driver_limit" not in {code for advice in advices for code in codes(advice)}
    changes = [a for a in advices if a.call == "box" and a.next_driver != a.basis.driver]
    assert changes
    assert all(f"for {advice.next_driver}" in advice.reason for advice in changes)


def test_the_next_driver_can_be_pinned_unless_that_breaks_a_limit():
    wall = Wall('drivers=[{name="A"}, {name="B", pace=1.03}, {name="C", max_s=60}]')
    assert wall.hear(0, 0, 1.0).next_driver == "A"
    assert wall.order("driver", next="B").loss_s > 0
    assert wall.advice().next_driver == "B"
    assert not wall.order("driver", next="C").accepted


def test_limits_that_cannot_all_be_kept_are_warned_of_from_the_start():
    advice = Wall('drivers=[{name="A", max_s="1h"}, {name="B", max_s="1h"}]').hear(0, 0, 1.0)
    assert codes(advice) == ["driver_limit"]
    assert advice.call == "stay_out"


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (["driving.min_rest_s=60"], r"\[\[drivers\]\]"),
        ([ALIKE, "driving.max_continuous_s=2"], "max_continuous_s"),
        ([PAIR, "race.duration_s=30min"], "min_s"),
        ([PAIR, "pit.max_stops=0"], "max_stops"),
    ],
)
def test_limits_that_contradict_the_race_are_refused(rules, named):
    with pytest.raises(InputError, match=named):
        check_config(*setting(*rules))


def test_a_stop_that_is_found_a_lap_late_puts_in_the_driver_who_was_called_for():
    wall = Wall(ALIKE, "pit.service_s=40")
    for laps in range(3):
        wall.hear(100 * laps, laps, 1 - 0.06 * laps)
    assert wall.order("pit_lap", lap=3).accepted
    assert wall.order("driver", next="B").accepted
    called = wall.advice()
    wall.hear(305, 3, 0.82)
    assert wall.order("driver", next="A").accepted
    wall.advice()
    advice = wall.hear(410 + called.stints[1].stop_s, 4, called.charge_to_soe - 0.06)
    assert (advice.basis.stops_done, advice.basis.driver) == (1, "B")


def test_a_limit_that_a_flag_made_the_driver_pass_is_told_in_the_box():
    wall = Wall(ALIKE, "driving.max_continuous_s=330", "pit.max_stint_s=340")
    for laps in range(3):
        wall.hear(100 * laps, laps, 1 - 0.06 * laps, in_pit=False)
    advice = wall.hear(360, 3, 0.85, in_pit=True, flag="sc")
    assert {warning.text for warning in advice.warnings} >= {
        "This stint passes the longest allowed by 20 s.",
        "No plan keeps every driver's limits: A has passed max_continuous_s by 30 s.",
    }


@pytest.mark.parametrize(("ends_s", "code"), [(None, "driver_at_risk"), (2000, "driver_limit")])
def test_a_limit_that_an_early_green_would_save_is_only_at_risk(ends_s, code):
    wall = Wall('drivers=[{name="A", max_s=640}, {name="B"}]')
    wall.hear(0, 0, 1.0)
    wall.hear(500, 5, 0.7)
    advice = wall.hear(501, 5, 0.7, flag="sc", lap_fraction=0.01)
    if ends_s:
        assert wall.order("caution_end", race_time_s=ends_s).accepted
        advice = wall.advice()
    assert advice.call == "box"
    assert [each for each in codes(advice) if each.startswith("driver")] == [code]


def runs_s(advice):
    """Each spell of driving between two changes."""
    return [sum(s.drive_s for s in run) for _, run in groupby(advice.stints, lambda s: s.driver)]


def test_a_run_keeps_the_margin_of_a_stint_rule():
    rules = ("race.duration_s=3h", 'drivers=[{name="A"}, {name="B", pace=1.04}]')
    by_stint = Wall(*rules, "pit.stint_rule_s=30min").hear(0, 0, 1.0)
    by_run = Wall(*rules, "driving.max_continuous_s=30min").hear(0, 0, 1.0)
    assert max(stint.drive_s for stint in by_stint.stints) <= 1800 - 150
    assert 1500 < max(runs_s(by_run)) <= 1800 - 150
    assert codes(by_run) == []


def test_the_margin_is_given_up_only_with_a_warning():
    rules = ("race.finish=distance", "race.laps=20", "pit.max_stops=1", ALIKE)
    advice = Wall(*rules, "driving.max_continuous_s=1050").hear(0, 0, 1.0)
    assert max(runs_s(advice)) <= 1050
    assert codes(advice) == ["driver_margin"]


@pytest.mark.parametrize("count", [2, 3, 4])
def test_drivers_who_are_alike_share_the_driving(count):
    names = ", ".join(f'{{name="{name}"}}' for name in "ABCD"[:count])
    advice = Wall(f"drivers=[{names}]", "driving.change_s=30").hear(0, 0, 1.0)
    planned_s = [driver.planned_s for driver in advice.drivers]
    assert max(planned_s) - min(planned_s) <= max(stint.drive_s for stint in advice.stints) + 1


def test_it_says_that_no_plan_keeps_the_limits_only_where_that_is_shown():
    wall = Wall('drivers=[{name="A", max_s="1h"}, {name="B", max_s="1h"}]')
    assert wall.hear(0, 0, 1.0).warnings[0].text.startswith("No plan keeps every")
    wall = Wall('drivers=[{name="A", max_s="1h"}, {name="B", max_s="1h"}]')
    wall.scip = None
    assert wall.hear(0, 0, 1.0).warnings[0].text.startswith("No plan was found that keeps")


def test_an_official_time_takes_the_place_of_ours():
    wall = Wall(PAIR)
    wall.hear(0, 0, 1.0)
    wall.hear(500, 5, 0.7)
    assert wall.order("correct", driven_s={"A": 300}).accepted
    assert wall.advice().drivers[0].driven_s == 300
    assert wall.hear(600, 6, 0.64).drivers[0].driven_s == 400
