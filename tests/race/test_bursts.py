"""A feed that sends each signal in a message of its own."""

import numpy as np
import pytest

from advisor.race.feed.bursts import BURST_S, Bursts
from advisor.service.replay import LogReplay, ReplayPace
from advisor.telemetry.reading import Reading
from tests.advice.wall import setting


def burst(time_s, **signals):
    fields = {
        "race_time_s": time_s,
        "laps": 0,
        "soe": 1 - time_s / 2000,
        "in_pit": False,
        **signals,
    }
    return [Reading(**{name: value}) for name, value in fields.items()]


def send(bursts, readings, now_s):
    return [whole for reading in readings for whole in bursts.take(reading, now_s)]


@pytest.fixture
def settled():
    bursts = Bursts()
    for time_s in (0, 10):
        send(bursts, burst(time_s), time_s)
    return bursts


def test_signals_that_always_follow_the_clock_are_one_reading(settled):
    whole = Reading(race_time_s=20, laps=0, soe=0.99, in_pit=True)
    assert send(settled, burst(20, in_pit=True), 20) == [whole]


def test_a_burst_that_lost_a_signal_waits_only_a_moment(settled):
    assert send(settled, burst(20)[:-1], 20) == []
    assert settled.overdue(20 + BURST_S / 2) == []
    assert settled.overdue(20 + 2 * BURST_S) == [Reading(race_time_s=20, laps=0, soe=0.99)]


def test_neither_a_whole_message_nor_a_lone_signal_waits(settled):
    for now_s, reading in [(20, Reading(race_time_s=20, soe=0.9)), (25, Reading(flag="sc"))]:
        assert settled.take(reading, now_s) == [reading]


@pytest.mark.parametrize("seed", range(20))
def test_no_signal_is_lost_or_put_out_of_order(seed):
    rng, bursts, sent, taken = np.random.default_rng(seed), Bursts(), [], []
    for time_s in range(0, 400, 10):
        readings = burst(time_s, laps=time_s // 100)
        readings = [each for each in readings if time_s == 0 or rng.random() < 0.85]
        sent += readings
        taken += send(bursts, readings, time_s)
    taken += bursts.overdue(1000)
    assert len(taken) < len(sent)
    assert [item for each in taken for item in each.carried().items()] == [
        item for each in sent for item in each.carried().items()
    ]


def test_a_log_that_ends_in_mid_burst_is_replayed_to_its_last_message():
    log = [*burst(0), *burst(40), *burst(80), *burst(120, laps=1)[:-1]]
    advices = list(LogReplay(log, *setting()).run(ReplayPace(None)))
    assert advices[-1].basis.laps == 1
