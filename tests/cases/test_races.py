"""Made-up races with a visit, a gauge or a clock that misleads, from their bytes to their calls."""

import gzip
from itertools import groupby
from pathlib import Path

import pytest

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.service.replay import RaceClock, readings_in
from advisor.settings.load import load_settings
from tests.advice.wall import codes

RACES = Path(__file__).parent / "races"


@pytest.fixture
def replay(tmp_path):
    """Gives the advisor after the log, and all the advice that it gave."""

    def run(name, config, *assignments):
        log = tmp_path / name
        log.write_bytes(gzip.decompress((RACES / f"{name}.gz").read_bytes()))
        settings = load_settings(config and RACES / f"{config}.toml", assignments)
        core, clock, advices = Advisor(settings, load_map(settings.map)), RaceClock(), []
        for reading in readings_in(log, settings, print):
            now_s = clock.follow(reading)
            core.observe(reading, now_s)
            advices += filter(None, [core.advise(now_s)])
        return core, advices

    return run


def calls(advices):
    return [call for call, _ in groupby(advice.call for advice in advices)]


def test_a_penalty_halt_is_not_the_boost(replay):
    core, advices = replay("penalty_taken_for_boost.csv", "boost")
    assert any(advice.basis.in_pit for advice in advices)
    assert (core.state.stops_done, advices[-1].stops_left) == (0, 1)


def test_a_penalty_halt_changes_no_driver(replay):
    core, advices = replay("penalty_taken_for_driver_change.csv", "drivers")
    assert any(advice.basis.in_pit for advice in advices)
    (drive,) = core.state.drives
    assert (drive.driver, drive.start_s, drive.end_s) == ("A", 0, core.state.race_time_s)


def test_a_gauge_that_misses_the_swap_is_warned_of_before_the_release(replay):
    _, advices = replay("go_on_empty_pack_after_swap.csv", "swap")
    release = next(index for index, advice in enumerate(advices) if advice.call == "go")
    assert all("soe_frozen_charging" in codes(each) for each in advices[release - 1 : release + 1])


def test_a_temperature_that_never_moves_gives_way_to_an_estimate(replay):
    _, advices = replay("battery_c_constant.csv", "heat")
    warned = next(advice for advice in advices if "battery_c_estimated" in codes(advice))
    assert warned.basis.race_time_s <= 1200
    assert "battery_c_estimated" in codes(advices[-1])
    assert advices[-1].basis.battery_c > 30


def test_a_dip_after_unplugging_does_not_take_back_go(replay):
    _, advices = replay("dip_after_go_recalls_charge.csv", "plain")
    release = next(index for index, advice in enumerate(advices) if advice.call == "go")
    assert "charge" not in calls(advices[release:])
    assert not [advice.warnings for advice in advices[release:] if advice.warnings]


def test_a_hot_pack_on_a_clean_feed_gets_one_go(replay):
    _, advices = replay("heat_go_withdrawn.csv", "heat", "planner.deadline_s=0.001")
    for _, stop in groupby(advices, key=lambda advice: advice.basis.in_pit):
        assert calls(stop).count("go") <= 1
    assert "go" in calls(advices)


def test_a_car_that_drives_to_the_lane_on_a_paused_clock_raises_no_lap_warning(replay):
    core, advices = replay("red_flag_clock_paused.csv", "drivers", "cautions.red.clock_runs=false")
    assert not [code for advice in advices for code in codes(advice) if code.startswith("lap")]
    assert core.state.laps == 10


def test_a_drive_through_leaves_the_stop_where_it_was(replay):
    _, advices = replay("drive_through_moves_the_stop.jsonl", None)
    assert any(advice.basis.in_pit for advice in advices)
    assert {advice.pit_lap for advice in advices[1:] if not advice.basis.in_pit} == {14}


def test_stops_on_the_least_feed_are_ordinary_and_recorded_as_estimates(replay):
    core, advices = replay("three_stops_once_a_lap.jsonl", None, "race.duration_s=2h")
    stops = [(stop.after_lap, stop.is_estimate) for stop in core.record.stops]
    assert stops == [(13, True), (29, True), (42, True)]
    words = [advice.reason for advice in advices]
    words += [warning.text for advice in advices for warning in advice.warnings]
    assert not [text for text in words if "NOT ENOUGH" in text]
