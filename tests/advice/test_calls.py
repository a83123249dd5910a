"""The call from one state of the race."""

import json

import pytest

from tests.advice.wall import Wall, codes

TAPER = "charger.curve=[[0, 320], [0.5, 320], [0.8, 160], [1, 50]]"


def test_every_key_is_present_and_the_plan_adds_up():
    advice = Wall("race.finish=clock").hear(5100, 42, 0.24)
    wire = json.loads(json.dumps(advice.to_wire(), allow_nan=False))
    assert wire["schema"] == 1
    assert wire["release_in_s"] is None
    assert (advice.call, advice.solver.status) == ("stay_out", "optimal")
    assert advice.pit_lap == 42 + advice.stints[0].laps
    assert advice.stops_left == len(advice.stints) - 1
    assert advice.total_laps == pytest.approx(42 + sum(s.laps for s in advice.stints), abs=1e-3)
    assert sum(s.charge_s + s.drive_s for s in advice.stints) == pytest.approx(16500, abs=0.2)
    assert min(s.soe_end for s in advice.stints) == pytest.approx(0.05 + 0.3 / 40, abs=1e-4)
    assert [o.loss_s for o in advice.options if o.pit_lap == advice.pit_lap] == pytest.approx(
        [0], abs=0.03
    )


def test_ties_go_to_the_later_pit_lap():
    advice = Wall("map=paper", "race.finish=clock", "battery.reserve_kwh=0").hear(0, 0, 1.0)
    assert [o.pit_lap for o in advice.options if o.loss_s < 0.05] == [14, 15]
    assert advice.pit_lap == 15


def test_energy_left_over_shortens_the_next_charge():
    wall = Wall()
    wall.hear(5100, 42, 0.5)
    wall.order("pit_lap", lap=43)
    advice = wall.advice()
    charged_kwh = 40 * (advice.charge_to_soe - advice.stints[0].soe_end)
    assert advice.stints[0].soe_end > 0.4
    assert advice.charge_s == pytest.approx(3600 * charged_kwh / 304, abs=0.1)


@pytest.mark.parametrize(("fraction", "pit_lap"), [(0.5, 43), (0.88, 43), (0.9, 44), (0.99, 44)])
def test_box_is_never_called_once_the_entry_is_out_of_reach(fraction, pit_lap):
    advice = Wall().hear(
        5100, 42, 0.0575 + (1.4 + 1.2 * (1 - fraction)) / 40, lap_fraction=fraction
    )
    assert advice.pit_lap == pit_lap
    assert min(option.pit_lap for option in advice.options) == pit_lap
    assert advice.stints[0].soe_end >= 0.0574


@pytest.mark.parametrize(
    ("soe", "code"), [(0.085, "in_reserve"), (0.06, "cannot_reach_pit"), (0.01, "cannot_reach_pit")]
)
def test_a_car_short_of_energy_gets_the_least_bad_call_and_a_warning(soe, code):
    advice = Wall().hear(5100, 42, soe)
    assert (advice.call, codes(advice)[0]) == ("box", code)
    assert advice.target_kwh == pytest.approx(1.2, abs=0.01)
    assert advice.stints[0].soe_end == pytest.approx(max(soe - 0.03, 0), abs=1e-3)


def test_a_car_that_cannot_reach_the_flag_is_told_so():
    advice = Wall().hear(21610, 172, 0.06, lap_fraction=0.3)
    assert (advice.call, codes(advice)[0]) == ("to_flag", "cannot_finish")


def test_in_the_box_it_counts_down_to_go():
    wall = Wall("pit.service_s=20", "pit.min_stop_s=100")
    wall.hear(5000, 41, 0.12, in_pit=False)
    first = wall.hear(5105, 42, 0.06, in_pit=True, charging=False)
    assert first.call == "charge"
    assert first.release_in_s == pytest.approx(first.charge_s + 20, abs=0.1)
    wall.hear(5125, 42, 0.06, charging=True)
    later = wall.hear(5225, 42, 0.06 + 100 * 304 / 3600 / 40)
    assert later.charge_to_soe == first.charge_to_soe
    assert later.release_in_s == pytest.approx(first.charge_s - 100, abs=0.2)
    assert wall.hear(5226, 42, 0.06 + 101 * 304 / 3600 / 40) is None
    done = wall.hear(5125 + first.charge_s, 42, first.charge_to_soe)
    assert (done.call, done.release_in_s) == ("go", 0)


def test_go_waits_for_the_least_stop_time():
    wall = Wall("pit.min_stop_s=120")
    advice = wall.hear(5100, 42, 1.0, in_pit=True)
    assert (advice.call, advice.charge_s, advice.release_in_s) == ("charge", 0, 120)
    assert wall.hear(5219, 42, 1.0).call == "charge"
    assert wall.hear(5220, 42, 1.0).call == "go"


def test_a_tapering_charger_makes_a_partial_charge_best():
    assert Wall().hear(0, 0, 1.0).charge_to_soe > 0.95
    assert Wall(TAPER).hear(0, 0, 1.0).charge_to_soe < 0.75


def test_mandatory_stops_count_those_already_made():
    assert Wall("pit.min_stops=20").hear(5100, 42, 0.5, stops_done=6).stops_left == 14
    unknown = Wall("pit.min_stops=20").hear(5100, 42, 0.5)
    assert (unknown.stops_left, codes(unknown)) == (20, ["stops_unknown"])


def test_the_longest_stint_counts_from_the_pit_exit():
    advice = Wall("pit.max_stint_s=1000").hear(5100, 42, 0.9, stint_start_s=4500)
    assert advice.stints[0].drive_s <= 400.05
    assert max(stint.drive_s for stint in advice.stints) <= 1000.05
    late = Wall("pit.max_stint_s=1000").hear(5100, 42, 0.9, stint_start_s=4000)
    assert (late.call, codes(late)) == ("box", ["stint_too_long"])


def test_stale_telemetry_withdraws_the_call_and_keeps_the_plan():
    wall = Wall()
    live = wall.hear(5100, 42, 0.5)
    wall.now_s += 3600
    wall.advisor.tick(wall.now_s)
    stale = wall.advice()
    assert (stale.call, stale.stints, stale.seq) == ("none", live.stints, live.seq + 1)


def test_a_mandatory_stop_that_is_out_of_reach_costs_no_energy():
    advice = Wall("race.finish=clock", "pit.min_stops=3").hear(21555, 170, 0.075, stops_done=2)
    assert (advice.call, codes(advice)) == ("to_flag", ["stops_missing"])
    assert advice.stints[0].soe_end >= 0.0574


@pytest.mark.parametrize("short_kwh", [0.002, 0.004, 0.302, 0.304])
def test_a_shortfall_is_never_given_as_zero(short_kwh):
    wall = Wall()
    least_kwh, _ = wall.advisor.cone_map.energy_range_kwh(("flying", "box"), 1)
    (warning,) = wall.hear(5100, 42, (2.3 + float(least_kwh) - short_kwh) / 40).warnings
    assert "0.01 kWh" in warning.text
