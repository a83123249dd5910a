"""Messages in a team's own layout become readings, and bad ones become faults."""

import json
from pathlib import Path

import msgpack
import pytest

from advisor.errors import InputError
from advisor.settings import Settings
from advisor.settings.load import load_settings
from advisor.telemetry import wire
from advisor.telemetry.decoder import Decoded, Decoder, encode
from advisor.telemetry.reading import Reading

EXAMPLES = Path(__file__).parents[2] / "examples" / "telemetry"
TOPIC = "race/car1/telemetry"
EVERY_FIELD = Reading(
    race_time_s=-5.5,
    remaining_s=60.0,
    laps=3,
    soe=0.5,
    lap_fraction=0.25,
    in_pit=True,
    charging=False,
    flag="code60",
    pit_open=False,
    stops_done=2,
    stint_start_s=1.0,
    leader_line_s=2.0,
    leader_lap_s=90.0,
    session="Race",
)


def decoder(**telemetry):
    return Decoder(Settings.model_validate({"telemetry": telemetry}), "race/car1")


def example(name):
    return Decoder(load_settings(EXAMPLES / f"{name}.toml"), "race/car1")


def as_json(document):
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    "pack",
    [as_json, msgpack.packb, lambda m: json.dumps(m, indent=1).encode("utf-8-sig")],
)
def test_every_field_is_read_from_either_encoding_and_unknown_ones_are_ignored(pack):
    payload = pack(EVERY_FIELD.carried() | {"tyres": [1, 2]})
    assert decoder().decode(TOPIC, payload) == Decoded(EVERY_FIELD)


@pytest.mark.parametrize(
    ("topic", "payload", "fields"),
    [
        ("BMS/Pack/SOC", b"87.5", {"soe": 0.875}),
        ("BMS/Pack/SOC", b' "87.5"\n', {"soe": 0.875}),
        ("BMS/Pack/SOC", msgpack.packb(87.5), {"soe": 0.875}),
        ("Timing/Elapsed", b"1:02:03.456", {"race_time_s": 3723.456}),
        ("Timing/Elapsed", b"-0:30", {"race_time_s": -30}),
        ("Timing/Lap", b"5", {"laps": 4}),
        ("Timing/Lap", msgpack.packb(9), {"laps": 8}),
        ("Timing/Lap", b"0", {"laps": 0}),
        ("Car/PitLimiter", b"ON", {"in_pit": True}),
        ("Car/PitLimiter", msgpack.packb(False), {"in_pit": False}),
        ("RaceControl/Flag", b"Safety", {"flag": "sc"}),
        ("RaceControl/Flag", msgpack.packb("STOP"), {"flag": "red"}),
    ],
)
def test_one_topic_per_signal(topic, payload, fields):
    signals = example("topic-per-signal")
    assert topic in signals.topics
    assert signals.decode(topic, payload) == Decoded(Reading(**fields))


def test_nested_json():
    message = {
        "timing": {"elapsed_ms": 512300, "laps": 5, "track": 4},
        "bms": {"packs": [{"kwh": 27.2}], "state": "DRIVE"},
    }
    reading = example("nested").decode("car/state", as_json(message)).reading
    assert reading.carried() == pytest.approx(
        {"race_time_s": 512.3, "laps": 5, "soe": 0.68, "charging": False, "flag": "sc"}
    )


def test_unix_time_with_volts_and_amps():
    message = as_json({"ts": 1780311690500, "lap": 1, "hv": {"v": 712.4, "a": 185.0}})
    reading = example("volts-and-amps").decode(TOPIC, message).reading
    assert reading == Reading(race_time_s=90.5, laps=1, soe=0.98)


def test_several_cars_on_one_topic():
    def decode(message):
        return example("shared-topic").decode("team/cars", as_json(message))

    ours, other = {"number": "007", "laps": 5}, {"number": 7, "laps": 9, "soe": 87}
    assert decode(ours) == decode([other, ours]) == Decoded(Reading(laps=5))
    assert decode(other) == decode([other]) == Decoded()
    assert decode({"flag": "sc"}) == Decoded(Reading(flag="sc"))
    assert [fault.code for fault in decode({"laps": 5}).faults] == ["no_car"]


def test_topics_may_have_wildcards_and_objects():
    bms = decoder(soe={"topic": "+/bms/#", "key": "soc"})
    assert bms.decode("a/bms", b'{"soc": 0.5}') == Decoded(Reading(soe=0.5))
    assert bms.decode("a/bms/x/y", b"0.5") == Decoded(Reading(soe=0.5))
    assert bms.decode("a/b/bms", b"0.5") == Decoded()


@pytest.mark.parametrize("name", ["topic-per-signal", "nested", "shared-topic", "timing-export"])
def test_an_encoded_reading_is_read_back_whatever_the_mapping(name):
    mapped = example(name)
    assert TOPIC in mapped.topics
    assert mapped.decode(TOPIC, as_json(encode(EVERY_FIELD))) == Decoded(EVERY_FIELD)


@pytest.mark.parametrize(
    ("given", "message", "setting"),
    [
        ({}, {"soe": 87}, "telemetry.soe.unit"),
        ({"soe": {"unit": "percent"}}, {"soe": 0.87}, "telemetry.soe.unit"),
        ({"soe": {"unit": "kwh"}}, {"soe": 87}, "telemetry.soe.unit"),
        ({}, {"lap_fraction": 45}, "telemetry.lap_fraction.unit"),
        ({}, {"race_time_s": 5_000_000}, "telemetry.race_time_s.unit"),
        ({}, {"soe": 65535}, "telemetry.soe.placeholders"),
        ({}, {"flag": "purple"}, "telemetry.flag.words"),
        ({}, {"in_pit": "B"}, "telemetry.in_pit.words"),
        ({}, {"SOC": 87}, "telemetry.soe.key"),
    ],
)
def test_a_value_that_looks_wrong_is_not_guessed_at_and_names_its_setting(given, message, setting):
    decoded = decoder(**given).decode_object(message)
    assert decoded.reading is None
    assert setting in decoded.faults[0].text


def test_a_full_battery_that_rounding_puts_just_over_is_full():
    assert decoder().decode_object({"soe": 1 + 2e-16 + 1e-7}).reading.soe == 1.0
    assert decoder().decode_object({"soe": 1.001, "laps": 3}).reading.soe is None


def test_under_one_percent_is_read_once_the_unit_is_seen_to_fit():
    percent = decoder(soe={"unit": "percent"})
    percent.decode_object({"soe": 2})
    assert percent.decode_object({"soe": 0.5}).reading.soe == 0.005


@pytest.mark.parametrize("value", [None, float("nan"), "NaN", "", "N/A", 9999, "9999", "none yet"])
def test_placeholders_are_no_data_and_no_fault(value):
    placeholders = {"placeholders": [9999, "None yet"]}
    fields = ("race_time_s", "soe", "in_pit", "flag", "session")
    message = dict.fromkeys(fields, value) | {"laps": 3}
    decoded = decoder(**dict.fromkeys(fields, placeholders)).decode_object(message)
    assert decoded == Decoded(Reading(laps=3))


@pytest.mark.parametrize("value", [-1, 1.5, True, "x", [1], 10**400, float("inf"), 20_001])
def test_a_bad_value_costs_only_its_own_field(value):
    decoded = decoder().decode_object({"laps": value, "soe": 0.5})
    assert (decoded.reading, len(decoded.faults)) == (Reading(soe=0.5), 1)


@pytest.mark.parametrize(
    ("payload", "code"),
    [
        (b'{"laps": ', "malformed"),
        (b"\xff\xfe\xfd", "malformed"),
        (b"\x81\xa4laps", "malformed"),
        (b"\xdd\xff\xff\xff\xff", "malformed"),
        (b"\x81\x90\x01", "malformed"),
        (b"[1]", "not_an_object"),
        (b" " * (wire.MAX_BYTES + 1), "too_large"),
        (b"[" * 33 + b"]" * 33, "too_deep"),
        (b"[" * 100_000, "too_deep"),
        (b"\x91" * 33 + b"\x01", "too_deep"),
        (b"\x91" * 100_000, "too_deep"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_a_bad_message_is_refused_with_its_code(payload, code):
    decoded = decoder().decode(TOPIC, payload)
    assert (decoded.reading, [fault.code for fault in decoded.faults]) == (None, [code])


def test_a_message_at_the_limits_is_read():
    deep = b'{"laps": 1, "x": ' + b"[" * 31 + b"]" * 31 + b"}"
    assert decoder().decode(TOPIC, deep.ljust(wire.MAX_BYTES)) == Decoded(Reading(laps=1))


def test_a_senders_text_is_short_and_escaped_in_a_fault():
    (fault,) = decoder().decode_object({"flag": "\x1b[31m\n" * 500}).faults
    assert fault.text.isprintable()
    assert len(fault.text) < 120


@pytest.mark.parametrize(
    ("assignment", "advice"),
    [
        ("telemetry.car=7", "telemetry.car_key"),
        ("telemetry.soe.topic=a/b#", "alone"),
        ("telemetry.soe.units=percent", "telemetry.soe.unit"),
        ("telemetry.flag.words.GF=go", "green"),
        ("telemetry.soe.placeholders=[true]", "placeholders"),
    ],
)
def test_a_mistake_in_the_mapping_says_what_to_do(assignment, advice):
    with pytest.raises(InputError, match=advice):
        load_settings(EXAMPLES / "nested.toml", [assignment])
