from types import SimpleNamespace

import numpy as np
import pytest

from advisor.conemap.store import load_map
from advisor.service.dash import Lateness, LiveDash
from advisor.telemetry.reading import Reading
from tests.advice.wall import Wall
from tests.harness import Client, until
from tests.service.forked import Daemon

TOPICS = ("advice", "status", "ack", "dash")


@pytest.fixture
def client(port):
    with Client(port, topics=TOPICS) as client:
        yield client


def test_a_reading_reaches_the_dash_topic_and_the_page(tmp_path, port, client):
    """The daemon's wildcard brings its dash back to it, which must not pass for telemetry."""
    line = {"race_time_s": 300.0, "laps": 3, "soe": 0.8, "lap_fraction": 0.0}
    with Daemon(tmp_path, port, {"web.enabled": True, "telemetry.topic": "race/car1/+"}) as daemon:
        client.wait("status", state="waiting")
        target_kwh = client.ask(line)["target_kwh"]
        lap = load_map("zandvoort").profile(target_kwh)
        used_kwh = target_kwh * lap.energy_share(0.05) + 0.03
        later = line | {"race_time_s": 303.5, "soe": 0.8 - used_kwh / 38, "lap_fraction": 0.05}
        sent = 1

        def answered():
            nonlocal sent
            sent += 1
            client.send(later)
            return [dash for dash in client.seen["dash"] if dash["lap_fraction"] == 0.05]

        dash = until(answered)[0]
        assert (dash["call"], dash["target_kwh"], dash["lift"]) == ("stay_out", target_kwh, True)
        assert dash["delta_kwh"] == pytest.approx(0.03, abs=0.002)
        assert dash["lifts"][0].keys() == {"from", "to"}
        assert daemon.http("api/dash")["dash"]["lap_fraction"] == 0.05
        assert daemon.http("healthz")["received"] <= sent
        client.catch_up()
        with Client(port, topics=TOPICS) as latecomer:
            latecomer.catch_up()
            assert not latecomer.seen["dash"]


def live_dash(core):
    return LiveDash(SimpleNamespace(core=core, settings=core.settings, cone_map=core.cone_map))


def test_the_tracker_passes_a_clean_feeds_energy_on_to_the_delta():
    """The car is 4% over its target, and its energy rises in every braking zone."""
    wall = Wall()
    dash, capacity_kwh = live_dash(wall.advisor), wall.advisor.settings.battery.capacity_kwh
    dash.advice = wall.hear(300, 3, 0.8, lap_fraction=0.0, in_pit=False)
    lap = wall.advisor.cone_map.profile(dash.advice.target_kwh)
    for place in np.arange(0.005, 1, 0.005).tolist():
        used_kwh = 1.04 * lap.lap_kwh * lap.energy_share(place)
        time_s, soe = 300 + lap.seconds(0, place), 0.8 - used_kwh / capacity_kwh
        wall.hear(time_s, 3, soe, lap_fraction=place, in_pit=False)
        made = dash.follow(Reading(race_time_s=time_s, lap_fraction=place), time_s)
        assert made.delta_kwh == pytest.approx(used_kwh * 0.04 / 1.04, abs=0.015)


@pytest.mark.parametrize(("rate_hz", "messages"), [(1, 20), (5, 100), (50, 100)])
def test_there_are_up_to_five_messages_a_second(rate_hz, messages):
    wall = Wall()
    wall.hear(300, 3, 0.8, lap_fraction=0.0)
    dash = live_dash(wall.advisor)
    jitter_s = np.random.default_rng(1).uniform(0, 0.04, 20 * rate_hz)
    times_s = np.arange(20 * rate_hz) / rate_hz + jitter_s
    made = [dash.follow(Reading(lap_fraction=0.1), now_s) for now_s in times_s]
    assert sum(map(bool, made)) == pytest.approx(messages, abs=1)
    assert dash.follow(Reading(soe=0.5), 99) is None


def test_a_backlog_is_late_until_it_has_caught_up():
    lateness, late_s = Lateness(), []
    for race_time_s in range(100, 140):
        lateness.hear(race_time_s, 5000 + (130 if 110 <= race_time_s < 130 else race_time_s))
        late_s.append(lateness.late_s)
    assert late_s == [0] * 10 + list(range(20, 0, -1)) + [0] * 10


def test_a_clock_that_was_stopped_makes_readings_late_only_for_a_while():
    lateness = Lateness()
    for now_s in range(80):
        lateness.hear(min(now_s, 10) + max(now_s - 60, 0), now_s)
    assert lateness.late_s == 0
