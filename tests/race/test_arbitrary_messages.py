"""Whatever is sent, nothing crashes and no advice breaks a limit."""

import json
import math
import random

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.race.state import ChargeDone, LapDone
from advisor.race.tracker import Tracker
from advisor.settings import Settings
from advisor.telemetry.decoder import Decoder
from advisor.telemetry.reading import FIELDS
from tests.race.feeds import EXPECT, Script

TOPIC = "race/car1/telemetry"
JUNK = [None, math.nan, math.inf, -1, 0, 1, 87, 65535, 1e300, 1e-300, "", "x", "1:00", True, [], {}]
FLAGS = ["green", "green", "fcy", "vsc", "code60", "sc", "red", "chequered"]

scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text()
documents = st.recursive(
    scalars,
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(FIELDS), inner),
    max_leaves=8,
)


def in_range(rng, name):
    """A value that the decoder lets through, with no regard for the race."""
    if name == "session":
        return rng.choice("aaaaaab")
    if name == "flag":
        return rng.choice(FLAGS)
    if name in ("in_pit", "charging", "pit_open"):
        return rng.random() < 0.5
    if name in ("soe", "lap_fraction"):
        return rng.choice([0, 1, rng.random(), rng.random()])
    if name in ("laps", "stops_done"):
        return rng.randrange(rng.choice([3, 40, 400]))
    return rng.uniform(-100, rng.choice([200, 4000, 300_000]))


def spoilt_race(rng, step_s):
    """A race with fields dropped, replaced or stuck, and messages repeated or out of place."""
    script = Script(step_s)
    for _ in range(3):
        script.drive(rng.choice([100, 400, 900])).stand(rng.choice([20, 200]), True)
    fields = [name for name in script.messages[0] if rng.random() < 0.8] + ["laps", "soe"]
    messages, chaos, stuck = script.only(fields), rng.choice([0.02, 0.1, 0.5]), {}
    for message in messages:
        sent = dict(rng.choice(messages) if rng.random() < chaos else message)
        if "race_time_s" not in sent:
            sent["remaining_s"] = max(0, 1800 - messages.index(message) * step_s)
        while rng.random() < chaos:
            name = rng.choice(FIELDS)
            sent[name] = rng.choice(JUNK) if rng.random() < 0.3 else in_range(rng, name)
            stuck = rng.choice([stuck, {}, {name: sent[name]}])
        sent |= stuck
        yield from [sent] if rng.random() > chaos else ({name: sent[name]} for name in sent)


def readings(rng, config, step_s):
    decoder, now_s = Decoder(config, "race/car1"), 1e9
    for message in spoilt_race(rng, step_s):
        now_s += rng.choice([0, 0.01, step_s, step_s, 60, -5])
        payload = msgpack.packb(message) if rng.random() < 0.5 else json.dumps(message).encode()
        if reading := decoder.decode(TOPIC, payload).reading:
            yield reading, now_s, rng.random() < 0.03


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(
    payload=st.binary() | documents.map(msgpack.packb) | documents.map(json.dumps).map(str.encode)
)
def test_any_payload_is_read_or_refused(payload):
    bare = Settings.model_validate({"telemetry": {name: {"topic": TOPIC} for name in FIELDS}})
    for config in (Settings(), bare):
        decoded = Decoder(config, "race/car1").decode(TOPIC, payload)
        assert all(fault.text.isprintable() for fault in decoded.faults)
        if decoded.reading:
            json.dumps(decoded.reading.carried(), allow_nan=False, ensure_ascii=False).encode()


def check_state(state):
    assert 0 <= state.soe_error <= state.soe <= 1
    assert 0 <= state.lap_fraction <= 1
    assert state.laps >= 0
    assert math.isfinite(state.remaining_s)
    now_s = max(state.race_time_s, 0) + 1e-6
    assert (state.previous_line_s or -math.inf) <= (state.line_s or now_s) + 1e-6
    assert state.flag_since_s <= now_s
    if state.pit:
        assert state.pit.arrived_s <= now_s
        assert 0 <= state.pit.arrival_soe <= 1
        assert state.pit.charging_s >= 0


def check_event(event):
    if isinstance(event, LapDone):
        assert 0 <= event.stationary_s <= event.lap_s
        assert event.lap_s > 0
        assert event.used_kwh is None or event.used_kwh > 0
    if isinstance(event, ChargeDone):
        assert event.from_soe < event.to_soe
        assert event.charge_s > 0


@pytest.mark.parametrize("seed", range(40))
def test_the_state_stays_sane_and_can_be_restored(seed):
    rng = random.Random(seed)
    config = Settings.model_validate({"telemetry": {"soe": {"placeholders": [0] * (seed % 2)}}})
    tracker, twin = Tracker(config), Tracker(config)
    for reading, now_s, retained in readings(rng, config, rng.choice([5, 20, 100])):
        if rng.random() < 0.05:
            twin.restore(msgpack.unpackb(msgpack.packb(tracker.snapshot())))
        if rng.random() < 0.01:
            told = {name: in_range(rng, name) for name in [rng.choice(["laps", "soe"])]}
            assert tracker.correct(**told) == twin.correct(**told)
        events = tracker.tick(now_s) + tracker.update(reading, now_s, EXPECT, retained)
        assert events == twin.tick(now_s) + twin.update(reading, now_s, EXPECT, retained)
        for event in events:
            check_event(event)
        if state := tracker.state(EXPECT):
            check_state(state)
            assert state == twin.state(EXPECT)


def check_advice(advice, config):
    """A plan may go under `soe_min` only with a warning, when the car is already too low."""
    json.dumps(advice.to_wire(), allow_nan=False)
    battery = config.battery
    assert advice.pit_lap is None or advice.pit_lap >= advice.basis.laps
    assert advice.call != "box" or advice.pit_lap == advice.basis.laps + 1
    assert (advice.charge_to_soe or 0) <= max(battery.soe_max, advice.basis.soe) + 1e-3
    # A withdrawn call shows the last plan, which was made for another state.
    for number, stint in enumerate(advice.stints if advice.call != "none" else ()):
        assert min(stint.charge_s, stint.laps, stint.drive_s) >= 0
        assert stint.soe_start <= max(battery.soe_max, advice.basis.soe) + 1e-3
        assert stint.soe_end >= battery.soe_min - 1e-3 or (number == 0 and advice.warnings)


@pytest.mark.parametrize("seed", range(12))
def test_no_advice_breaks_a_limit(seed):
    rng = random.Random(seed)
    finish = ("clock", "lap", "lap+1", "leader")[seed % 4]
    config = Settings.model_validate(
        {"race": {"duration_s": 3600, "finish": finish}, "battery": {"soe_max": 0.95}}
    )
    advisor, given_advice = Advisor(config, load_map("zandvoort")), 0
    for reading, now_s, retained in readings(rng, config, rng.choice([20, 100])):
        advisor.tick(now_s)
        advisor.observe(reading, now_s, retained)
        if advice := advisor.advise(now_s):
            check_advice(advice, config)
            given_advice += 1
    assert given_advice
