"""Live feeds that send dates, timers, counters, or volts and amps."""

import json
import random

import msgpack
import pytest

from advisor.errors import InputError
from advisor.settings.load import load_settings
from advisor.telemetry.decoder import Decoder
from advisor.telemetry.totals import Progress

TOPIC = "race/car1/telemetry"
START = "race.start=2026-06-01T13:00:00+02:00"
START_S = 1780311600
USED = ("soe.counts=used", "soe.unit=kwh")
METER = ("soe.volts=v", "soe.amps=a")
PER_S = {"v": 720, "a": 200}  # 144 kW takes 0.1% of the 40 kWh a second


class Feed:
    def __init__(self, *keys):
        named = [key if key.startswith("race.") else f"telemetry.{key}" for key in keys]
        self.decoder = Decoder(load_settings(None, named), "race/car1")
        self.faults = []

    def send(self, now_s=0.0, retained=False, **message):
        decoded = self.decoder.decode(TOPIC, json.dumps(message).encode(), now_s, retained)
        self.faults += [fault.code for fault in decoded.faults]
        return decoded.reading

    def each(self, name, values):
        return [getattr(self.send(**{name: value}), name, None) for value in values]


@pytest.mark.parametrize(
    ("unit", "sent"),
    [
        ("unix", START_S + 90.5),
        ("unix", str(START_S + 90.5)),
        ("unix_ms", START_S * 1000 + 90500),
        ("iso", "2026-06-01T11:01:30.5Z"),
        ("iso", "2026-06-01 13:01:30.500"),
        ("iso", "13:01:30.5"),
    ],
)
def test_a_date_is_counted_from_the_start(unit, sent):
    assert Feed(START, f"race_time_s.unit={unit}").send(race_time_s=sent).race_time_s == 90.5


@pytest.mark.parametrize(
    ("keys", "sent", "code"),
    [
        (["race_time_s.unit=unix"], START_S, "no_start"),
        ([START], START_S, "wrong_unit"),
        ([START], "2026-06-01T13:00:00Z", "wrong_unit"),
        ([START, "race_time_s.unit=unix"], START_S + 1e7, "out_of_range"),
        ([START, "race_time_s.unit=iso"], "1 June, 33:00", "bad_value"),
    ],
)
def test_a_date_that_cannot_be_placed_says_why(keys, sent, code):
    feed = Feed(*keys)
    assert (feed.send(race_time_s=sent), feed.faults) == (None, [code])


def test_lap_times_add_up_and_a_repeat_adds_nothing():
    feed = Feed("race_time_s.counts=lap")
    laps = [(1, 104), (2, 98), (2, 98), (3, 98)]
    clocks_s = [feed.send(laps=n, race_time_s=lap_s).race_time_s for n, lap_s in laps]
    assert clocks_s == [104, 202, 202, 300]


def test_a_lap_timer_runs_on_across_a_drop_out_at_the_line():
    feed = Feed("race_time_s.counts=lap")
    for now_s in [*range(95), *range(103, 110)]:
        reading = feed.send(now_s, race_time_s=now_s % 100, laps=now_s // 100)
        assert reading.race_time_s == now_s


@pytest.mark.parametrize(
    ("sent", "counted"),
    [
        ([11, 12, 0, 1, 2, 0, 1], [11, 12, 12, 13, 14, 14, 15]),
        ([11, 12, 0, 12, 13], [11, 12, 12, 12, 13]),
        ([11, 12, 11, 12], [11, 12, 11, 12]),
    ],
    ids=["power cycles", "a glitch", "a correction"],
)
def test_a_count_that_starts_again_is_added_on(sent, counted):
    assert Feed("laps.resets=true").each("laps", sent) == counted


@pytest.mark.parametrize(
    ("keys", "sent", "held"),
    [
        (["soe.unit=wh"], [30000], [0.75]),
        (USED, [0, 4, 3.9, 20, 0], [1, 0.9, 0.9025, 0.5, 1]),
        ([*USED, "soe.start=0.8"], [5000, 5004], [0.8, 0.7]),
        ([*USED, "soe.resets=true"], [0, 4, 0, 4], [1, 0.9, 0.9, 0.8]),
        (["soe.counts=used", "soe.unit=percent"], [0, 0.5, 30], [1, 0.995, 0.7]),
    ],
)
def test_energy_in_any_form_is_a_share_that_is_held(keys, sent, held):
    assert Feed(*keys).each("soe", sent) == pytest.approx(held)


def test_energy_by_the_lap_adds_up():
    feed = Feed("soe.counts=lap", "soe.unit=kwh")
    held = [feed.send(laps=n, soe=kwh).soe for n, kwh in enumerate([2, 2, 4], start=1)]
    assert held == pytest.approx([0.95, 0.9, 0.8])


def test_more_used_than_the_battery_holds_is_not_believed():
    feed = Feed(*USED)
    assert (feed.each("soe", [0, 45]), feed.faults) == ([1, None], ["out_of_range"])


@pytest.mark.parametrize("has_clock", [True, False])
def test_volts_and_amps_are_integrated_and_a_charge_counts_back(has_clock):
    feed, draw = Feed(*METER, "soe.start=0.9"), random.Random(1)
    for time_s in [0, *sorted(draw.uniform(0, 200) for _ in range(600)), 200]:
        clock = {"race_time_s": time_s} if has_clock else {}
        # The current falls steadily through zero, so the charge repays half of what was drawn.
        reading = feed.send(7 + time_s * (not has_clock), v=720, a=300 - 2 * time_s, **clock)
    assert (reading.soe, feed.faults) == (pytest.approx(0.9 - 0.1), [])


def test_a_hole_in_volts_and_amps_is_filled_at_the_mean_power_and_warned_of():
    feed = Feed(*METER)
    for now_s in range(101):
        feed.send(now_s, **PER_S)
    assert feed.send(160, v=720, a=0).soe == pytest.approx(0.84)
    assert feed.faults == ["energy_gap"]


@pytest.mark.parametrize(
    ("keys", "energy_at"),
    [(METER, lambda _: {"v": 720, "a": -200}), (USED, lambda time_s: {"soe": time_s % 100 / 40})],
    ids=["amps of the wrong sign", "a counter that restarts each lap"],
)
def test_a_count_by_which_no_lap_uses_energy_is_not_believed(keys, energy_at):
    feed = Feed(*keys)
    readings = [feed.send(t, laps=t // 100, **energy_at(t)) for t in range(0, 300, 2)]
    assert {reading.soe for reading in readings if reading.laps == 2} == {None}
    assert set(feed.faults) == {"energy_not_used"}


def test_a_retained_message_moves_no_total():
    feed = Feed("laps.resets=true", *USED)
    feed.send(retained=True, laps=20, soe=30)
    reading = feed.send(laps=0, soe=0)
    assert (reading.laps, reading.soe) == (0, 1)


def test_a_count_begun_in_mid_race_is_known_to_be_a_guess_until_the_next_grid():
    feed = Feed(*METER)
    totals = feed.decoder.totals
    feed.send(0, **PER_S)
    totals.hear_timing(12)
    feed.send(1, **PER_S)
    assert totals.is_assumed
    totals.hear_timing(0)
    assert (feed.send(2, **PER_S).soe, totals.is_assumed) == (1, False)


@pytest.mark.parametrize(
    ("keys", "message", "field", "value"),
    [
        (METER, PER_S, "soe", 0.47),
        (METER, {**PER_S, "race_time_s": 1050}, "soe", 0.45),
        (USED, {"soe": 22}, "soe", 0.45),
        (USED, {"soe": 5022}, "soe", 0.5),
        (["laps.resets=true"], {"laps": 3}, "laps", 10),
        (["race_time_s.counts=lap"], {"laps": 10, "race_time_s": 50}, "race_time_s", 1030),
    ],
)
def test_totals_carry_on_after_a_restart(keys, message, field, value):
    feed = Feed(*keys)
    stood = Progress(race_time_s=1000, line_s=980, laps=10, soe=0.5, heard_s=70, watts=144e3)
    feed.decoder.totals.resume(stood)
    assert getattr(feed.send(100, **message), field) == pytest.approx(value)
    assert feed.faults == ["energy_gap"] * (keys is METER)


@pytest.mark.parametrize(("unit", "sent"), [("c", 40), ("f", 104), ("k", 313.15), ("c", "40 °C")])
def test_a_temperature_is_read_in_celsius(unit, sent):
    feed = Feed("battery_c.key=t", f"battery_c.unit={unit}", "battery_c.placeholders=[-40]")
    assert feed.send(t=sent).battery_c == pytest.approx(40)
    assert (feed.send(t=-40), feed.faults) == (None, [])


def test_a_driver_may_be_sent_by_number():
    feed = Feed("driver.key=driver", 'driver.words={ 1 = "Ann" }', "driver.placeholders=[0]")
    assert feed.each("driver", [1, 1.0, " Bo ", 0]) == ["Ann", "Ann", "Bo", None]


def test_every_bare_messagepack_count_that_is_not_text_is_read():
    decoder = Feed("laps.topic=laps").decoder
    counts = [*range(32), *range(128, 1000)]
    assert [decoder.decode("laps", msgpack.packb(n)).reading.laps for n in counts] == counts


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        (["topic=$share/wall/car"], "shared subscription"),
        (["soe.topic=$share/wall/soc"], "shared subscription"),
        (["soe.volts=v"], "both volts and amps"),
        (["race_time_s.unit=iso", "race_time_s.counts=lap"], "a date does not restart"),
    ],
)
def test_a_mapping_that_cannot_work_is_refused(keys, advice):
    with pytest.raises(InputError, match=advice):
        Feed(*keys)
