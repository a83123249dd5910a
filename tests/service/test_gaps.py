"""A gap in what the daemon hears never leaves a wrong call marked live."""

from contextlib import contextmanager

import pytest

from tests.service.paddock import Paddock

SHORT = {"race.duration_s": 3600}
PIT_LAP = 3
HOUR_S = 3600
OUTAGES = [Paddock.cut_link, Paddock.dead_daemon, Paddock.dead_broker]


@contextmanager
def racing(folder, every_s=None):
    """A race whose first stop comes soon."""
    with Paddock(folder, SHORT, every_s) as paddock:
        assert paddock.command(id="soon", action="pit_lap", lap=PIT_LAP)["accepted"]
        yield paddock
        assert paddock.misleading == []
        seqs = [advice["seq"] for advice in paddock.heard]
        assert seqs == sorted(seqs)


def miss_the_start_of_the_in_lap(paddock, outage):
    paddock.run_until(lambda car: car.distance_laps > PIT_LAP - 1.1)
    assert paddock.screen.call == "stay_out"
    with outage(paddock):
        paddock.run_until(lambda car: car.laps == PIT_LAP - 1)
        paddock.run(1.5)


@pytest.mark.parametrize("outage", [Paddock.cut_link, Paddock.dead_daemon])
def test_a_lap_that_the_broker_kept_gives_the_box_call_at_once(tmp_path, outage):
    with racing(tmp_path) as paddock:
        miss_the_start_of_the_in_lap(paddock, outage)
        screen = paddock.screen
        assert (screen.call, screen.advice["basis"]["laps"]) == ("box", PIT_LAP - 1)
        assert "carried_forward" not in screen.warnings


def test_a_lap_that_is_lost_is_taken_from_the_plan_until_the_car_is_heard(tmp_path):
    with racing(tmp_path) as paddock:
        miss_the_start_of_the_in_lap(paddock, Paddock.dead_broker)
        paddock.run(20)
        assert paddock.screen.call == "box"
        assert "carried_forward" in paddock.screen.warnings
        paddock.run_until(lambda car: car.laps == PIT_LAP)
        assert paddock.screen.call == "charge"
        assert paddock.screen.advice["basis"]["soe"] == pytest.approx(paddock.car.soe, abs=1e-3)
        assert "carried_forward" not in paddock.screen.warnings


@pytest.mark.parametrize("outage", OUTAGES)
def test_a_call_is_not_dated_anew_across_a_gap(tmp_path, outage):
    with racing(tmp_path) as paddock:
        paddock.run_until(lambda car: car.laps == 1)
        before = paddock.screen.advice
        with outage(paddock):
            paddock.run(30)
        paddock.run(30)
        after = paddock.screen.advice
        assert (after["call"], after["issued_at"]) == ("stay_out", before["issued_at"])


@pytest.mark.parametrize("outage", OUTAGES)
def test_a_car_that_stopped_during_an_outage_is_not_called_in_again(tmp_path, outage):
    with racing(tmp_path) as paddock:
        paddock.run_until(lambda car: car.distance_laps > PIT_LAP - 0.5)
        assert paddock.screen.call == "box"
        with outage(paddock):
            paddock.run_until(lambda car: car.stops == 1)
            paddock.run(10)
        warnings = set()
        while paddock.car.laps <= PIT_LAP:
            assert paddock.screen.call != "box"
            paddock.step()
            warnings |= paddock.screen.warnings
        assert paddock.screen.call == "stay_out"
        if outage is Paddock.dead_broker:  # else the retained reading shows the stop
            assert "stops_in_doubt" in warnings


def test_a_retained_reading_never_starts_a_race(tmp_path):
    with Paddock(tmp_path, SHORT) as paddock:
        paddock.run_until(lambda car: car.laps == 1)
        paddock.command(id="over", action="new_race")
        paddock.first.kill()
        paddock.boot(paddock.spare)
        assert paddock.client.seen["status"][-1]["state"] == "waiting"
        assert paddock.spare.report["received"] == 1
        assert not paddock.screen.live


@pytest.mark.parametrize("step_s", [HOUR_S, -HOUR_S])
def test_a_step_of_the_clock_neither_withdraws_a_call_nor_prolongs_one(tmp_path, step_s):
    with racing(tmp_path, every_s=1) as paddock:
        paddock.run(20)
        paddock.first.ahead_s += step_s
        for _ in range(20):
            paddock.step()
            assert paddock.screen.call == "stay_out"
        assert all(advice["call"] == "stay_out" for advice in paddock.heard)
        paddock.every_s = None  # the feed dies
        paddock.run(30)
        assert paddock.screen.advice["call"] == "none"
        assert paddock.client.seen["status"][-1]["state"] == "stale"
