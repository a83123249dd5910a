"""Each stop rule, from its config key to a race that keeps it."""

from itertools import accumulate, pairwise

import pytest

from advisor.advice.validation import check_config
from advisor.errors import InputError
from advisor.simulation.cautions import Period
from tests.advice.wall import Wall, codes, race, setting

TWO_HOURS = "race.duration_s=2h"
BOOST = ("race.duration_s=40min", "pit.fixed_kwh=3.85", "pit.min_stops=1", "pit.max_stops=1")


def start(*assignments):
    return Wall(*assignments).hear(0, 0, 1.0)


def added_kwh(advice):
    return [40 * (after.soe_start - before.soe_end) for before, after in pairwise(advice.stints)]


def arrivals_s(advice):
    return list(accumulate(stint.stop_s + stint.drive_s for stint in advice.stints[:-1]))


def test_max_kwh_caps_each_charge():
    assert max(added_kwh(start(TWO_HOURS))) > 25
    assert max(added_kwh(start(TWO_HOURS, "pit.max_kwh=20"))) == pytest.approx(20, abs=0.01)


def test_in_the_box_the_cap_counts_what_has_gone_in():
    wall = Wall("pit.max_kwh=20")
    target_soe = wall.hear(5000, 40, 0.1, in_pit=True).charge_to_soe
    assert target_soe <= 0.6 + 1e-4
    assert wall.hear(5240, 40, 0.6).call == "go"


def test_a_swap_takes_its_time_and_leaves_full():
    wall = Wall(TWO_HOURS, "charger.swap_s=45", "pit.service_s=10")
    advice = wall.hear(0, 0, 1.0)
    assert advice.stop_kind == "swap"
    assert "swaps" in advice.reason
    assert {(s.stop_s, s.charge_s, s.soe_start) for s in advice.stints[1:]} == {(55, 0, 1)}
    advice = wall.hear(900, 10, 0.1, in_pit=True)
    assert (advice.call, advice.release_in_s) == ("charge", 55)
    assert advice.reason.startswith("Swap the battery")
    assert not wall.order("charge", to_soe=0.8).accepted


def test_a_boost_adds_its_energy_inside_the_energy_window():
    advice = start(*BOOST, "pit.soe_window=[0.4,0.6]")
    assert advice.stop_kind == "boost"
    assert added_kwh(advice) == pytest.approx([3.85], abs=0.001)
    assert 0.4 <= advice.stints[0].soe_end <= 0.6


def test_with_no_stop_allowed_it_manages_energy_to_the_flag():
    car, advices = race("race.duration_s=40min", "pit.max_stops=0")
    assert {advice.call for advice in advices} == {"to_flag", "finished"}
    assert car.lowest_soe == pytest.approx(0.0575, abs=0.002)


@pytest.mark.parametrize("finish", ["clock", "lap", "distance"])
@pytest.mark.parametrize("stops", [0, 1])
def test_too_few_stops_to_finish_are_kept_to_and_warned_of(finish, stops):
    advice = start(f"race.finish={finish}", "race.laps=170", f"pit.max_stops={stops}")
    assert advice.stops_left == stops
    assert "cannot_finish" in codes(advice)


def test_every_stop_begins_inside_the_time_window():
    free_s = arrivals_s(start(TWO_HOURS))
    kept_s = arrivals_s(start(TWO_HOURS, "pit.window_s=[1900,5000]"))
    assert free_s[0] < 1900 <= kept_s[0]
    assert kept_s[-1] <= 5000 < free_s[-1]


@pytest.mark.parametrize("rule", ["pit.window_s=[0,1000]", "pit.soe_window=[0.5,0.9]"])
def test_a_car_that_needs_a_stop_outside_its_window_gets_one_and_a_warning(rule):
    advice = Wall(TWO_HOURS, rule).hear(5000, 40, 0.2)
    assert advice.pit_lap is not None
    assert codes(advice) == ["outside_window"]


@pytest.mark.parametrize("finish", ["clock", "lap", "lap+1"])
def test_max_laps_ends_a_timed_race(finish):
    car, advices = race(f"race.finish={finish}", "race.max_laps=20")
    assert advices[0].total_laps == advices[-1].total_laps == car.laps == 20
    assert "ease_off" not in {code for advice in advices for code in codes(advice)}


def test_tyre_wear_shortens_stints_and_slows_the_target():
    assert start("tyres.wear_s_per_lap=0.5").stops_left > start().stops_left
    _, advices = race("race.duration_s=20min", "pit.max_stops=0", "tyres.wear_s_per_lap=0.5")
    assert advices[6].target_lap_s - advices[2].target_lap_s == pytest.approx(2, abs=0.2)


def test_the_stint_rule_keeps_room_for_the_slowest_flag_on_the_in_lap():
    def first_stint_s(rule):
        rules = ("race.duration_s=50min", rule)
        in_lap_s = next(a for a in race(*rules)[1] if a.call == "box").basis.race_time_s
        _, advices = race(*rules, cautions=[Period(in_lap_s + 1, in_lap_s + 900, "code60")])
        return next(advice for advice in advices if advice.basis.in_pit).basis.race_time_s

    assert (
        1400
        < first_stint_s("pit.stint_rule_s=1500")
        <= 1500
        < first_stint_s("pit.max_stint_s=1500")
    )


@pytest.mark.parametrize(
    "keys",
    [
        "pit.min_stops=3 pit.max_stops=2",
        "charger.swap_s=45 pit.fixed_kwh=4",
        "charger.swap_s=45 pit.max_kwh=4",
        "charger.swap_s=45 cautions.sc.max_kwh=4",
        "pit.fixed_kwh=10 pit.max_kwh=5",
        "pit.fixed_kwh=50",
        "pit.fixed_kwh=20 pit.soe_window=[0.6,0.8]",
        "pit.soe_window=[0.6,0.4]",
        "pit.soe_window=[0,0.04]",
        "pit.window_s=[2000,1000]",
        "pit.window_s=[30000,40000]",
        "pit.max_stint_s=1500 pit.stint_rule_s=1600",
        "pit.stint_rule_s=65",
        "pit.max_stops=1 pit.max_stint_s=1500",
        "cautions.vsc.then=vsc",
    ],
)
def test_rules_that_contradict_each_other_are_refused_by_name(keys):
    with pytest.raises(InputError) as refusal:
        check_config(*setting(*keys.split()))
    for assignment in keys.split():
        assert assignment.partition("=")[0] in str(refusal.value)


def test_a_stop_that_is_made_only_for_a_rule_still_takes_five_seconds():
    advice = start("race.finish=distance", "race.laps=4", "pit.min_stops=2")
    assert [stint.stop_s for stint in advice.stints] == [0, 5, 5]


def pit_laps(advice):
    return list(accumulate(round(stint.laps) for stint in advice.stints[:-1]))


def test_every_stop_comes_inside_a_window_of_laps():
    rules = ("race.finish=distance", "race.laps=40", "pit.min_stops=2")
    assert pit_laps(start(*rules))[-1] > 20
    advice = start(*rules, "pit.window_laps=[12,20]")
    assert len(pit_laps(advice)) >= 2
    assert 12 <= pit_laps(advice)[0] < pit_laps(advice)[-1] <= 20
    assert {option.pit_lap for option in advice.options} <= set(range(12, 20))


@pytest.mark.parametrize("window", ["pit.window_laps=[2,3]", "pit.window_s=[200,350]"])
def test_a_missed_window_does_not_cancel_a_mandatory_stop(window):
    wall = Wall("race.finish=distance", "race.laps=12", "pit.min_stops=1", window)
    advice = wall.hear(500, 5, 0.7, stops_done=0)
    assert (advice.call, codes(advice)) == ("box", ["outside_window"])
