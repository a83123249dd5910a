"""A log that reads without a fault, and is still not what it seems, is never misread in silence."""

import pytest

from advisor.errors import InputError
from advisor.settings import Settings
from advisor.telemetry.logs import read_log

LAPS = [(100 * lap, lap, round(1 - 0.05 * lap, 2)) for lap in range(12)]
HEADER = "race_time_s,laps,soe"


def read(tmp_path, header, rows, **telemetry):
    """The readings, and all that was said of them."""
    path, said = tmp_path / "log.csv", []
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    rows = list(read_log(path, Settings.model_validate({"telemetry": telemetry}), said.append))
    said += [fault.text for row in rows for fault in row.faults]
    return [row.reading for row in rows if row.reading], " ".join(said)


def test_a_sound_log_gets_no_remark(tmp_path):
    readings, said = read(tmp_path, HEADER, LAPS)
    assert ([(r.race_time_s, r.laps, r.soe) for r in readings], said) == (LAPS, "")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (LAPS[::-1], "runs backwards"),
        ([(1100 - t, lap, soe) for t, lap, soe in LAPS], "telemetry.r"),
        ([(t, 11 - lap, soe) for t, lap, soe in LAPS], "telemetry.laps.key"),
        ([(t, lap, round(1 - soe, 2)) for t, lap, soe in LAPS], 'counts = "used"'),
        ([*LAPS[:4], ("laps", "race_time_s", "soe"), *LAPS[4:]], "a second header"),
    ],
    ids=["newest first", "time left", "laps to go", "energy used", "joined files"],
)
def test_what_no_race_can_look_like_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, HEADER, rows)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(t + 46800, lap, soe) for t, lap, soe in LAPS], "time of day"),
        ([(t, lap % 6, soe) for t, lap, soe in LAPS], "telemetry.laps.resets"),
        ([(t, 0, soe) for t, _, soe in LAPS], "no lap is completed"),
        ([(t / 60, lap, soe) for t, lap, soe in LAPS], "next to no time"),
        ([(t, lap, 1 - lap / 1e4) for t, lap, _ in LAPS], "battery.capacity_kwh"),
    ],
    ids=["time of day", "count resets", "no laps", "minutes", "hardly any energy"],
)
def test_what_is_only_odd_is_remarked_on(tmp_path, rows, words):
    assert words in read(tmp_path, HEADER, rows)[1]


@pytest.mark.parametrize("per_s", [1, 10**3, 10**6, 10**9])
def test_unix_time_in_any_unit(tmp_path, per_s):
    rows = [((1_750_000_000 + t) * per_s, lap, soe) for t, lap, soe in LAPS]
    readings, _ = read(tmp_path, "timestamp,laps,soe", rows)
    assert [r.race_time_s for r in readings] == pytest.approx([t for t, _, _ in LAPS])


def test_a_total_among_lap_times_is_not_a_lap(tmp_path):
    rows = [(1, 101, 0.95), (2, 99, 0.9), (3, 100, 0.85), ("Total", 300, "")]
    readings, said = read(tmp_path, "Lap,Lap Time,soe", rows)
    assert (readings[-1].laps, readings[-1].race_time_s) == (3, 300)
    assert "this row is a total" in said


def test_a_unit_in_the_config_outranks_the_heading_and_says_so(tmp_path):
    rows = [(1000 * t, lap, soe) for t, lap, soe in LAPS]
    readings, said = read(tmp_path, "Time (s),laps,soe", rows, race_time_s={"unit": "ms"})
    assert readings[-1].race_time_s == 1100
    assert "is read in ms" in said
