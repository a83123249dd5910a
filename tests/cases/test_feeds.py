"""Made-up feeds that once got wrong advice, from their bytes to their calls.

Each stands for a kind of fault. The quick run plans with the search alone, and the soak run is
`advisor replay` itself.
"""

import gzip
import subprocess
import sys
from itertools import pairwise, takewhile
from math import inf
from pathlib import Path

import pytest

from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.conemap.store import load_map
from advisor.service.replay import RaceClock, readings_in
from advisor.settings.load import load_settings
from tests.advice.wall import CONFIG, codes

FEEDS = Path(__file__).parent / "feeds"
GARAGE = CONFIG.parent / "examples/garage"
STOP_RULES = ("pit.min_stops=13", "pit.max_stint_s=1500")


def through_the_core(log, config, assignments, until_s):
    settings = load_settings(config, assignments)
    core, clock = Advisor(settings, load_map(settings.map)), RaceClock()
    readings = readings_in(log, settings, print)
    for reading in takewhile(lambda each: each.race_time_s <= until_s, readings):
        now_s = clock.follow(reading)
        core.observe(reading, now_s)
        if advice := core.advise(now_s):
            yield advice


def through_the_command(log, config, assignments, until_s):
    command = [sys.executable, "-m", "advisor", "replay", log, "--json", "-c", config]
    command += [f"--set={each}" for each in assignments]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    advices = map(Advice.model_validate_json, lines)
    return (advice for advice in advices if advice.basis.race_time_s <= until_s)


@pytest.fixture(
    params=[through_the_core, pytest.param(through_the_command, marks=pytest.mark.soak)]
)
def replay(request, tmp_path):
    def run(name, *assignments, until_s=inf):
        log = tmp_path / f"{name}.jsonl"
        log.write_bytes(gzip.decompress((FEEDS / f"{name}.jsonl.gz").read_bytes()))
        car = GARAGE / f"{name.partition('_')[0]}.toml"
        return list(request.param(log, car if car.exists() else CONFIG, assignments, until_s))

    return run


def at(advices, time_s):
    """The advice that stands at this race time."""
    return [advice for advice in advices if advice.basis.race_time_s <= time_s][-1]


def since(advices, time_s):
    return advices[advices.index(at(advices, time_s)) :]


def box_laps(advices):
    return {advice.pit_lap for advice in advices if advice.call == "box"}


def calls(advices):
    return {advice.call for advice in advices}


def test_a_reading_that_rebounds_is_no_stop(replay):
    advices = replay("soe_rebound_phantom_stop", *STOP_RULES)
    assert "charge" not in calls(advices)
    assert {advice.stops_left for advice in advices} == {13}
    assert min(box_laps(advices)) == 14


def test_a_drive_through_is_no_stop_once_the_next_lap_shows_it(replay):
    later = since(replay("drive_through_counted_as_stop", *STOP_RULES), 1209)
    assert {advice.stops_left for advice in later} == {13}
    assert min(box_laps(later)) == 14


def test_a_stuck_charging_flag_does_not_keep_the_car_in_the_box(replay):
    advices = replay("charging_flag_stuck")
    on_track = [advice for advice in advices if 17 <= advice.basis.laps < 32]
    assert calls(on_track) == {"stay_out", "box"}
    assert box_laps(on_track) == {32}
    assert {advice.stops_left for advice in on_track} == {advices[0].stops_left - 1}
    assert any("charging_flag_stuck" in codes(advice) for advice in on_track)


def test_a_pack_that_ends_its_own_charge_is_released_and_planned_for(replay):
    later = since(replay("full_below_target_no_go", "pit.min_stop_s=440"), 2075)
    assert calls(later) == {"go"}
    assert max(stint.soe_start for advice in later for stint in advice.stints) <= 0.985


def test_energy_that_freezes_in_a_charge_gets_a_warning(replay):
    assert "soe_frozen_charging" in codes(at(replay("soe_frozen_while_charging"), 1775))


def test_a_charger_that_trips_gets_a_warning_and_the_car_stays(replay):
    later = since(replay("charger_trip_no_warning"), 1800)
    assert calls(later) == {"charge"}
    assert all("charger_stopped" in codes(advice) for advice in later)


def test_go_is_taken_back_when_a_spike_has_passed(replay):
    advices = replay("soe_spike_latches_go")
    assert (advices[-1].call, advices[-1].stops_left) == ("charge", 0)


def test_a_remaining_time_of_zero_does_not_end_the_race(replay):
    advices = replay("remaining_zero_on_join")
    assert box_laps(advices) >= {76}
    assert "placeholders" in " ".join(notice.text for notice in advices[-1].warnings)


def test_the_leader_s_lap_with_a_stop_is_not_its_pace(replay):
    advices = replay("leader_pit_lap_taken_as_pace", "race.finish=leader")
    assert {advice.total_laps for advice in advices} == {173}


def test_a_flag_that_stays_on_at_racing_pace_gets_a_warning(replay):
    later = since(replay("caution_flag_never_cleared"), 1101)
    assert all("flag_stuck" in codes(advice) for advice in later)
    assert later[0].call == "stay_out"


def test_a_grid_slot_behind_the_line_is_no_missed_lap(replay):
    advices = replay("grid_behind_line_false_missed_lap")
    assert {advice.total_laps for advice in advices} == {173}
    assert not [advice.warnings for advice in advices if advice.warnings]


def test_two_lap_stints_learn_a_thirst(replay):
    later = since(replay("ring_two_lap_stints", until_s=5800), 3700)
    # Each lap takes 29.4 of the 85 kWh, so two need a charge to 75%, and one to 40%.
    for advice in later:
        stint = advice.stints[not advice.basis.in_pit]
        assert advice.charge_to_soe >= 0.05 + stint.laps * 29.4 / 85


def test_a_driver_over_the_target_is_learnt_on_a_fast_feed(replay):
    advices = replay("gt_driver_over_target", "race.duration_s=2h", until_s=2900)
    first_of_lap = {advice.basis.laps: advice for advice in reversed(advices)}
    assert "over_target" in codes(first_of_lap[5])
    assert first_of_lap[21].learnt.laps >= 10
    # The log's car ran to lap 14, and arrived with 2.9%.
    assert first_of_lap[5].pit_lap <= 13


def test_a_weak_third_charge_is_counted_down_at_its_real_power(replay):
    advice = at(replay("gt_weak_third_charge", until_s=6700), 6567.88 + 120)
    true_s = (advice.charge_to_soe - advice.basis.soe) * 65 * 3600 / (0.4 * 350)
    assert advice.release_in_s == pytest.approx(true_s, rel=0.1)
    assert advice.release_in_s == pytest.approx(980 - 120, rel=0.1)
    assert "charger_weak" in codes(advice)


def test_the_next_charge_does_not_jump_about_under_green(replay):
    green = [
        (earlier.charge_to_soe, later.charge_to_soe)
        for earlier, later in pairwise(replay("oval_charge_target_jumps"))
        if earlier.basis.flag == later.basis.flag == "green"
        and earlier.call == later.call == "stay_out"
    ]
    assert len(green) > 30
    assert not [pair for pair in green if abs(pair[0] - pair[1]) > 0.05]


def test_a_mandatory_stop_is_not_left_for_the_last_lap(replay):
    (first,) = replay("sprint_stop_left_too_late", "battery.capacity_kwh=70", until_s=0)
    assert first.pit_lap <= 29
