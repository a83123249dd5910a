"""Logs as loggers write them. The samples are made up; the real exports are read where they are."""

import csv
from pathlib import Path

import numpy as np
import pytest

from advisor.errors import InputError
from advisor.settings.load import load_settings
from advisor.telemetry.logs import log_readings
from tests.exports import each_form, resaved, shared_file

SAMPLES = Path(__file__).parent / "samples"
EXAMPLES = Path(__file__).parents[2] / "examples" / "telemetry"
ECO_VOLTS = ["soe.volts=jm3_voltage", "soe.amps=jm3_current"]
ECO_UNITS = ["soe.volts_unit=mv", "soe.amps_unit=ma"]
SOC = ["laps.key=lap", "soe.key=soc", "soe.unit=percent"]
LAP_TIMES = [*SOC, "race_time_s.key=lap_time"]
TIMER = ["race_time_s.key=Elapsed Time (ms)", "race_time_s.unit=ms", "laps.counts=current"]
USED = ["soe.key=used_kwh", "soe.unit=kwh"]


def read(path, *keys, config=None, others=()):
    """The readings, and all that was said of them."""
    said = []
    settings = load_settings(config, [*others, *(f"telemetry.{key}" for key in keys)])
    return list(log_readings(path, settings, said.append)), "\n".join(said)


def crossings(readings):
    """The first reading with each count of laps."""
    return {reading.laps: reading for reading in reversed(readings)}


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "log.csv"

    return write


@each_form
@pytest.mark.parametrize(
    ("name", "keys", "laps", "time_s", "soe"),
    [
        ("lap_time_rows", [*LAP_TIMES, "race_time_s.counts=lap"], 10, 996.1, 0.4),
        ("lap_time_rows", [], 10, 996.1, 0.4),
        ("lap_timer", [*TIMER, "race_time_s.counts=lap"], 5, 500, 0.588),
        ("lap_timer", [], 5, 500, 0.588),
        ("energy_used", [*USED, "soe.counts=used"], 10, 1000, 0.375),
        ("epoch_time", [*SOC, "race_time_s.key=timestamp", "race_time_s.unit=unix"], 3, 300, 0.82),
        ("epoch_time", [], 3, 300, 0.82),
        ("iso_time", [*SOC, "race_time_s.key=timestamp", "race_time_s.unit=iso"], 3, 360, 0.82),
        ("iso_time", [], 3, 360, 0.82),
        ("beacons", ["soe.volts=Pack Voltage", "soe.amps=Pack Current"], 2, 200, 1 - 5.056 / 40),
        ("beacons", [], 2, 200, 1 - 5.056 / 40),
    ],
)
def test_a_sample_ends_on_its_last_crossing(tmp_path, form, name, keys, laps, time_s, soe):
    readings, said = read(resaved(SAMPLES / f"{name}.csv", form, tmp_path), *keys)
    last = crossings(readings)[laps]
    assert readings[-1].laps == laps
    assert (last.race_time_s, last.soe) == pytest.approx((time_s, soe), abs=1e-4)
    assert "Left out" not in said


@pytest.mark.parametrize(
    ("name", "keys", "advice"),
    [
        ("lap_time_rows", LAP_TIMES, 'race_time_s.counts = "lap"'),
        ("lap_timer", [*TIMER, "race_time_s.counts=race"], 'race_time_s.counts = "lap"'),
        ("energy_used", USED, 'soe.counts = "used"'),
    ],
)
def test_a_log_that_would_be_misread_names_the_key(name, keys, advice):
    with pytest.raises(InputError, match=advice):
        read(SAMPLES / f"{name}.csv", *keys)


def test_a_configured_column_that_is_missing_is_named_with_the_nearest():
    readings, said = read(SAMPLES / "missing_column.csv", "in_pit.key=PitLimiter", "flag.key=Flag")
    assert "in_pit from 'Pit Limiter' (set as PitLimiter)" in said
    assert "no column is named Flag (nearest: 'Track Flag'" in said
    assert [reading.laps for reading in readings if reading.in_pit] == [4]


def test_a_wrong_setting_is_said_once_and_not_for_every_row():
    _, said = read(SAMPLES / "lap_time_rows.csv", "soe.key=soc")
    assert "Most rows, 10 of 11" in said
    assert said.count("telemetry.soe.unit") == 1


def test_a_preamble_that_names_a_field_is_not_taken_for_the_header(written):
    top = ["Format,MoTeC CSV File", "Driver,Ann,,,Engine ID,x", "Beacon Markers,50"]
    readings, _ = read(written(*top, "Time,Speed", "s,km/h", "0,90", "100,90"))
    assert crossings(readings)[1].race_time_s == 50


def test_a_fast_log_is_thinned_but_for_both_sides_of_each_change(written):
    rows = [f"{row / 100},{int(row >= 555)},{1 - row / 1e5}" for row in range(1004)]
    readings, said = read(written("race_time_s,laps,soe", *rows))
    assert {5.54, 5.55, 10.03} < {reading.race_time_s for reading in readings}
    assert 100 < len(readings) < 105
    assert f"{1004 - len(readings)} rows were passed over" in said


@each_form
@pytest.mark.parametrize(
    ("name", "lines_s"),
    [
        ("aim", {1: 156.036, 2: 274.506, 3: 392.720, 4: 558.356}),
        ("racechrono", {8: 1153.065, 9: 1229.394}),
        ("trackaddict", {1: 155.138, 2: 599.691, 3: 706.780, 4: 822.925, 5: 1180.831}),
        ("motec", {1: 45.596, 2: 300.684}),
    ],
)
def test_a_real_export_needs_no_mapping(tmp_path, form, name, lines_s):
    readings, said = read(resaved(shared_file(f"loggers/{name}.csv"), form, tmp_path))
    found_s = {laps: reading.race_time_s for laps, reading in crossings(readings).items()}
    del found_s[readings[0].laps]
    assert found_s == pytest.approx(lines_s, abs=1e-3)
    assert "Left out" not in said


def test_a_real_energy_meter_has_no_laps_and_gives_its_energy():
    path = shared_file("loggers/energy_meter.csv")
    readings, said = read(path, "soe.start=0.9")
    assert "telemetry.laps.key. It is read without laps" in said
    assert {reading.laps for reading in readings} == {None}
    _, *rows = path.read_text(encoding="utf-8-sig").splitlines()
    time_s, volts, amps = np.array([row[:3] for row in csv.reader(rows)], dtype=float).T
    used_kwh = 40 * (0.9 - readings[-1].soe)
    assert used_kwh == pytest.approx(np.trapezoid(volts * amps, time_s) / 3.6e6)


@each_form
def test_the_real_eco_car_gives_its_laps(tmp_path, form):
    keys = ("race_time_s.counts=lap", "soe.key=raw_energy_wh", "soe.counts=used")
    readings, _ = read(resaved(shared_file("loggers/eco_car_laps.csv"), form, tmp_path), *keys)
    laps_s = np.diff([reading.race_time_s for reading in readings])
    laps_wh = -40e3 * np.diff([reading.soe for reading in readings])
    assert (len(laps_s), laps_s.min().round(), laps_s.max().round()) == (15, 211, 238)
    assert (laps_wh.min(), laps_wh.max()) == pytest.approx((6.65, 8.05), abs=0.005)


@each_form
def test_teslas_track_mode_needs_no_mapping(tmp_path, form):
    readings, said = read(resaved(shared_file("loggers/tesla_track_mode.csv"), form, tmp_path))
    lines = [crossings(readings)[laps] for laps in (1, 2, 3)]
    assert np.diff([line.race_time_s for line in lines]) == pytest.approx([107.7, 96.6], abs=0.1)
    assert (lines[0].soe, lines[-1].soe) == pytest.approx((0.5366, 0.5321), abs=1e-4)
    assert "Left out" not in said


@pytest.mark.parametrize(("keys", "within"), [([], 1e-3), (ECO_VOLTS + ECO_UNITS, 0.01)])
def test_the_eco_marathon_log_gives_its_laps_in_joules(keys, within):
    path = shared_file("loggers/eco_marathon.csv")
    readings, said = read(path, *keys, config=EXAMPLES / "eco-marathon.toml")
    lines = [*(crossings(readings)[laps] for laps in range(4)), readings[-1]]
    laps_s = np.diff([line.race_time_s for line in lines])
    laps_j = -40 * 3.6e6 * np.diff([line.soe for line in lines])
    assert laps_s == pytest.approx([502.5, 472.4, 473.4, 694.8], abs=0.25)
    assert laps_j == pytest.approx([229_317, 253_446, 250_598, 252_422], rel=within)
    assert "Left out" not in said


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ([*ECO_VOLTS, "soe.amps_unit=ma"], 'soe.volts_unit ("mv"?)'),
        ([*ECO_VOLTS, "soe.volts_unit=mv"], 'soe.amps_unit ("ma"?)'),
        (["soe.unit=fraction"], 'soe.unit ("wh", "kj" or "j"?)'),
    ],
)
def test_joules_and_milli_units_that_are_not_mapped_name_the_unit(keys, advice):
    path = shared_file("loggers/eco_marathon.csv")
    _, said = read(path, *keys, config=EXAMPLES / "eco-marathon.toml")
    assert advice in said
    assert "placeholders" not in said


@each_form
def test_the_solar_teams_sheet_gives_every_lap_and_both_stops(tmp_path, form):
    path = resaved(shared_file("loggers/solar_lap_sheet.csv"), form, tmp_path)
    start = ["race.start=2026-07-01T10:00:00Z"]
    by_day, said = read(path, "race_time_s.key=Finish Time", others=start)
    by_lap, said_too = read(path)
    assert [reading.laps for reading in by_day] == list(range(1, 47))
    assert by_day[-1].race_time_s == 5 * 3600 + 39 * 60 + 40
    stood_s = np.diff(
        [a.race_time_s - b.race_time_s for a, b in zip(by_day, by_lap[1:], strict=True)]
    )
    assert {after: s for after, s in enumerate(stood_s, start=1) if s} == {28: 215, 32: 540}
    assert "Left out" not in said + said_too


def test_a_lap_with_no_time_and_an_empty_column_are_told_of(written):
    _, said = read(written("lap,lap_time,soc", "-,-,-", "1,100,", "2,,", "3,99,"))
    assert "line 4: this lap has no time" in said
    assert "line 2" not in said
    assert "column 'soc' is empty" in said


def test_a_column_or_a_total_added_to_an_export_changes_nothing(written):
    top = ["Made by RaceChrono", "elapsed_time,lap_number,a,b,c", "s,,m,m,m", ",,calc,calc,calc"]
    rows = [*top, "0,1,1,1,1", "90,2,1,1,1"]
    edited = [*(f"{row},checked" for row in rows), ",,2,2,2"]
    assert read(written(*edited))[0] == read(written(*rows))[0]


@pytest.mark.parametrize(
    "dates",
    [
        ("31.05.2026 23:59:00", "01.06.2026 00:00:40"),
        ("6/1/2026 11:59:00 AM", "6/1/2026 12:00:40 PM"),
        ("31-May-2026 23:59:00.5 CEST", "01-Jun-2026 00:00:40.5 CEST"),
        ("2026.06.01 13:00:00 +0200", "2026.06.01 13:01:40 +0200"),
    ],
)
def test_dates_as_a_spreadsheet_saves_them_are_read(written, dates):
    readings, _ = read(written("time,lap", *(f"{date},{lap}" for lap, date in enumerate(dates))))
    assert [reading.race_time_s for reading in readings] == [0, 100]


@pytest.mark.parametrize(
    ("start", "first_s"), [([], 0), (["race.start=2026-06-01T11:00+02:00"], 3600)]
)
def test_a_spreadsheets_serial_dates_are_not_taken_for_seconds(written, start, first_s):
    rows = [f"{46174.5 + lap * 100 / 86400},{lap}" for lap in range(3)]
    readings, _ = read(written("time,lap", *rows), others=start)
    times_s = [reading.race_time_s - first_s for reading in readings]
    assert times_s == pytest.approx([0, 100, 200], abs=1e-3)


def test_a_row_of_totals_gives_no_reading(written):
    readings, said = read(written("time,lap", "0,0", "99,1", "198,2", "Total,3"))
    assert readings[-1].laps == 2
    assert "line 5: this row is a total" in said


def test_a_time_of_day_is_not_taken_for_the_race_clock_in_silence(written):
    path = written("time,lap", "13:58:00,0", "13:59:40,1")
    assert 'unit = "iso"' in read(path)[1]
    assert read(path, "race_time_s.unit=iso")[0][-1].race_time_s == 100
