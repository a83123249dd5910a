from dataclasses import replace

import numpy as np
import pytest

from advisor.advice.dash import DashMaker
from advisor.conemap import ConeSet
from advisor.conemap.store import load_map
from advisor.race.state import PitVisit, RaceState
from tests.web.parts import advice

MAP = load_map("zandvoort")
CAPACITY_KWH, TARGET_KWH, LAP_S = 38.0, 2.45, 98.0
LAP = MAP.profile(TARGET_KWH)


class Cockpit:
    """A car that reports from places counted in laps from the line at 1000 s."""

    def __init__(self, cone_map=MAP, **call):
        self.maker = DashMaker(cone_map, CAPACITY_KWH)
        self.advice = advice(**{"target_kwh": TARGET_KWH, "target_lap_s": LAP_S} | call)

    def at(self, place, used_kwh=None, age_s=0.0, **state):
        """By default the car is on its target."""
        used_kwh = TARGET_KWH * LAP.energy_share(place) if used_kwh is None else used_kwh
        usual = {"session": "race", "race_time_s": 1000 + LAP_S * place, "remaining_s": 9000}
        usual |= {"laps": 10 + int(place), "soe": 0.8 - used_kwh / CAPACITY_KWH}
        return self.maker.follow(RaceState(**usual | state), place % 1, self.advice, age_s)


@pytest.mark.parametrize("step", [0.002, 0.013, 0.07])
def test_the_delta_is_this_laps_energy_less_the_targets_by_the_same_place(step):
    """A car that is 4% thirsty, whose readings never fall on the line."""
    cockpit = Cockpit()
    for place in np.arange(0.001, 3, step):
        dash = cockpit.at(place, 1.04 * TARGET_KWH * LAP.energy_share(place))
        expected_kwh = 0.04 * TARGET_KWH * LAP.energy_share(place % 1)
        assert dash.delta_kwh == pytest.approx(expected_kwh, abs=0.005)
        assert dash.lift == any(each.start <= place % 1 < each.end for each in dash.lifts)
    assert (dash.spread, dash.target_kwh, dash.power_kw) == (
        "map",
        TARGET_KWH,
        round(LAP.cues.power_kw),
    )


def test_a_map_with_no_cues_gives_an_even_spread_and_says_so():
    cockpit = Cockpit(replace(MAP, profiles=()))
    cockpit.at(0, 0)
    dash = cockpit.at(0.3, 1.0).to_wire()
    assert dash["delta_kwh"] == pytest.approx(1 - 0.3 * TARGET_KWH)
    assert (dash["spread"], dash["lifts"], dash["power_kw"]) == ("even", [], None)
    assert (dash["lift"], dash["lift_in_s"]) == (False, None)


def test_there_is_no_delta_until_the_energy_at_the_line_is_known():
    cockpit = Cockpit()
    joined = [cockpit.at(place) for place in (0.5, 0.7, 0.97, 1.02)]
    assert [dash.delta_kwh for dash in joined] == [None, None, None, pytest.approx(0, abs=1e-5)]
    assert joined[0].lifts
    assert cockpit.at(1.1, soe_is_read=False).delta_kwh is None
    assert cockpit.at(2.2).delta_kwh is None  # it was silent over the line


def test_a_place_that_wavers_at_the_line_starts_one_lap():
    cockpit = Cockpit()
    for place in (0.98, 1.001, 0.999, 1.002, 1.2):
        dash = cockpit.at(place)
    assert dash.delta_kwh == pytest.approx(0, abs=1e-5)


def test_the_countdown_allows_for_the_readings_age():
    start, end = LAP.lifts[2]
    fresh, late, within = (Cockpit().at(start - 0.01, age_s=age_s) for age_s in (0, 0.5, 1.5))
    assert fresh.lift_in_s == pytest.approx(LAP.seconds(start - 0.01, start), abs=0.01)
    assert fresh.lift_in_s - late.lift_in_s == pytest.approx(0.5, abs=0.011)
    assert (within.lift, within.lift_in_s) == (False, 0)
    assert within.lift_ends_in_s == pytest.approx(LAP.seconds(start - 0.01, end) - 1.5, abs=0.01)


def test_a_place_that_is_only_repeated_grows_old_unless_the_car_is_in_the_pit():
    cockpit = Cockpit()
    ages_s = [cockpit.at(0.3, race_time_s=time_s).age_s for time_s in (1030, 1030.5, 1033)]
    assert ages_s == [0, 0.5, 3]
    visit = PitVisit(arrived_s=1033, arrival_soe=0.1)
    assert cockpit.at(0.3, race_time_s=1040, pit=visit).age_s == 0


def test_a_halt_far_from_the_line_does_not_start_the_lap_again():
    cockpit = Cockpit()
    for place in (0, 0.3):
        cockpit.at(place)
    cockpit.at(0.6, pit=PitVisit(arrived_s=1050, arrival_soe=0.1))
    assert cockpit.at(0.7).delta_kwh == pytest.approx(0, abs=1e-5)


def test_a_thirsty_car_is_told_to_drive_as_for_less_energy():
    thirsty = Cockpit(learnt={"thirst": 1.2}).at(0.5)
    assert thirsty.power_kw == round(MAP.profile(TARGET_KWH / 1.2).cues.power_kw) < 250


def test_an_out_lap_is_measured_from_the_box_once_it_is_up_to_speed():
    sets = dict(MAP.sets) | {("box", "flag"): ConeSet(MAP.sets["box", "flag"].cones, 0.7)}
    cockpit = Cockpit(replace(MAP, sets=sets), target_kwh=TARGET_KWH + 0.7)
    visit = PitVisit(arrived_s=700, arrival_soe=0.1)
    assert cockpit.at(-0.001, 0, pit=visit).target_kwh is None
    leaving = cockpit.at(0.03, 0.2, from_box=True)
    assert (leaving.delta_kwh, leaving.lift, leaving.lift_in_s) == (None, False, None)
    racing = cockpit.at(0.3, 0.75 + TARGET_KWH * LAP.energy_share(0.3), from_box=True)
    assert racing.delta_kwh == pytest.approx(0.05)


def test_a_caution_has_no_cues_and_a_lap_that_it_cuts_has_no_delta():
    cockpit = Cockpit()
    cockpit.at(0)
    cut = cockpit.at(0.3, flag="sc")
    assert (cut.delta_kwh, cut.lifts, cut.lift_in_s, cut.power_kw) == (None, (), None, None)


@pytest.mark.parametrize("change", [{"call": "none"}, {"session": "other"}, {"race_time_s": 100}])
def test_a_call_that_no_longer_holds_gives_the_driver_nothing(change):
    dash = Cockpit(**{"call": "box"} | change).at(0)
    assert (dash.call, dash.target_kwh, dash.delta_kwh, dash.lifts) == ("none", None, None, ())
