"""RMonitor's records become readings for one car."""

import random
from itertools import pairwise

import pytest

from advisor.errors import InputError
from advisor.settings.load import load_settings
from advisor.settings.timing import TimingSettings
from advisor.telemetry.logs import read_log
from advisor.telemetry.rmonitor.board import MAX_CARS, Scoreboard
from advisor.telemetry.rmonitor.records import MAX_LINE_BYTES, LineBuffer
from tests.exports import shared_file
from tests.rmonitor import beat, crossing, entry


def known(*lines, **timing):
    """All that the readings of these lines have said, with the latest word on each field."""
    board, fields = Scoreboard(TimingSettings(car="7", **timing)), {}
    for line in lines:
        decoded = board.take(line)
        assert not decoded.faults
        fields |= decoded.reading.carried() if decoded.reading else {}
    return fields


def captured(path, car):
    rows = list(read_log(path, load_settings(None, [f"timing.car={car}"])))
    assert [fault for row in rows for fault in row.faults] == []
    return [row.reading for row in rows]


def changes(readings, name):
    values = [value for reading in readings if (value := getattr(reading, name)) is not None]
    return [value for i, value in enumerate(values) if i == 0 or value != values[i - 1]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "car", "laps", "flags"),
    [
        ("sebring_2009_test", 40, 47, ["green", "chequered", "red", "green", "red", "chequered"]),
        ("race_start", 70, 3, ["sc", "green"]),
        ("race_joined_late", 97, 10, ["green"]),
        ("race_finish", 352, 265, ["green", "chequered"]),
        ("sebring_2009_slow_refresh", 21, 52, ["green", "red", "green", "chequered"]),
        ("race_caution", 60, 59, ["green", "sc"]),
    ],
)
def test_a_real_capture_gives_its_laps_and_flags(tmp_path, name, car, laps, flags, encoding):
    text = shared_file(f"rmonitor/{name}.txt").read_text(encoding="utf-8", errors="replace")
    (tmp_path / "capture").write_text(text, encoding=encoding)
    readings = captured(tmp_path / "capture", car)
    counts = changes(readings, "laps")
    assert counts == list(range(counts[0], laps + 1))
    assert changes(readings, "flag") == flags
    assert len(changes(readings, "session")) <= 1


def test_a_real_capture_gives_its_pit_lane_and_its_corrected_counts():
    path = shared_file("rmonitor/sebring_2009_test.txt")
    assert changes(captured(path, 40), "in_pit").count(True) == 4
    counts = changes(captured(path, 44), "laps")
    assert sum(after < before for before, after in pairwise(counts)) == 3


@pytest.mark.parametrize(
    ("keys", "advice"), [([], "choose a car"), (["timing.car=71"], "no car 71.*'7'")]
)
def test_a_capture_needs_one_of_its_cars(tmp_path, keys, advice):
    (tmp_path / "capture").write_text("\n".join(['$B,5,"Race"', entry("7"), beat(1)]))
    with pytest.raises(InputError, match=advice):
        list(read_log(tmp_path / "capture", load_settings(None, keys)))


def test_the_board_gives_the_clock_the_flag_our_laps_and_the_leader():
    lines = ['$B,5,"Race"', beat(0), beat(98), crossing("8", 1, 98.2, place=1), beat(196)]
    lines += [crossing("8", 2, 195.7, place=1), beat(199, "Yellow"), crossing("7", 2, 199.4)]
    assert known(*lines, yellow="code60") == {
        "race_time_s": 199.4,
        "remaining_s": 3401,
        "laps": 2,
        "flag": "code60",
        "leader_line_s": 195.7,
        "leader_lap_s": pytest.approx(97.5),
        "session": "Race",
    }


@pytest.mark.parametrize(
    ("word", "flags", "flag"),
    [
        ("Purple", {}, "code60"),
        ("Purple60", {}, "code60"),
        ("Purple", {"PURPLE": "fcy"}, "fcy"),
        ("Black", {}, "red"),
        ("White", {}, "sc"),
        ("Orange", {"Orange": "vsc"}, "vsc"),
    ],
)
def test_the_words_for_flags(word, flags, flag):
    assert known(beat(50, "Yellow"), beat(51, word), flags=flags)["flag"] == flag


def test_an_unknown_flag_warns_and_is_left_to_the_wall_while_it_lasts():
    board = Scoreboard(TimingSettings(car="7"))
    board.take(beat(50))
    unknown = board.take(beat(51, "Orange"))
    assert "timing.flags" in unknown.faults[0].text
    assert (unknown.reading.flag, "flag" in board.owned) == (None, False)
    assert (board.take(beat(52)).reading.flag, board.unknown_flag) == ("green", None)


@pytest.mark.parametrize("laps_to_go", [9999, 10_000, 99_999])
def test_a_heartbeat_with_no_lap_limit_is_a_heartbeat(laps_to_go):
    assert known(beat(50).replace("9999", str(laps_to_go)))["race_time_s"] == 50


@pytest.mark.parametrize(
    ("name", "car"), [("sebring_2009_slow_refresh", "21"), ("sebring_2009_test", "40")]
)
def test_a_car_is_missing_only_once_a_list_has_come(name, car):
    lines = shared_file(f"rmonitor/{name}.txt").read_text(encoding="latin-1").splitlines()
    beats = [at for at, line in enumerate(lines[:-2000]) if line.startswith("$F")]
    for start in beats[::97]:
        ours, other = (Scoreboard(TimingSettings(car=each)) for each in (car, "999"))
        for line in lines[start:]:
            ours.take(line)
            other.take(line)
            assert ours.lacks_car() is None
            if other.lacks_car():
                break
        assert other.lacks_car()


def test_the_clock_may_be_left_to_the_car():
    lines = ['$B,5,"Race"', beat(98), crossing("8", 1, 97, place=1), crossing("7", 1, 98), beat(99)]
    assert known(*lines, leave=("clock",)).keys() == {"flag"}


def test_our_car_is_found_by_its_number_and_not_by_a_like_one():
    lines = [entry("7", "x12"), entry("07", "7"), beat(300)]
    assert known(*lines, crossing("x12", 3, 290), crossing("7", 2, 295))["laps"] == 3


def test_a_refresh_in_mid_race_undoes_nothing():
    refresh = ['$I,"13:05:00","1 Jun 26"', '$B,95,""', entry("7"), '$G,1,"7",,"00:00:00.000"']
    before = ['$B,5,"Race"', beat(300), crossing("7", 3, 299)]
    after = known(*before, *refresh, '$B,5,"Race"', beat(301))
    assert (after["laps"], after["session"]) == (3, "Race")


@pytest.mark.parametrize("between", [['$B,6,"Race 2"'], []], ids=["by its run", "by its clock"])
def test_another_session_starts_from_nothing(between):
    assert known('$B,5,"Race"', beat(300), crossing("7", 3, 299), *between, beat(0))["laps"] == 0


def test_the_pit_lane_is_owned_only_where_it_has_loops():
    board = Scoreboard(TimingSettings(car="7"))
    board.take(beat(50))
    owned = []
    for loop in ("SFT", "PIP"):
        reading = board.take(f'$L,"7","P1","{loop}","06/01/2026","13:01:00.000"').reading
        owned.append("in_pit" in board.owned)
    assert (owned, reading.in_pit) == ([False, True], True)


def test_a_field_may_be_left_to_the_car():
    lines = [beat(50), '$L,"7","P3","PIP","06/01/2026","13:01:00.000"']
    assert known(*lines, leave=("flag", "in_pit")).keys() == {"race_time_s", "remaining_s"}


@pytest.mark.parametrize(
    "line", ["$F,9999", '$G,1,"7",x,"00:01:00"', '$J,"7","1e9",""', "$A," + "9" * MAX_LINE_BYTES]
)
def test_a_broken_record_is_a_fault(line):
    assert [fault.code for fault in Scoreboard(TimingSettings(car="7")).take(line).faults] == [
        "timing_record"
    ]


def test_a_full_board_still_has_room_for_our_car():
    board = Scoreboard(TimingSettings(car="7"))
    faults = [board.take(entry(f"c{number}")).faults for number in range(MAX_CARS + 1)]
    assert [bool(each) for each in faults] == [False] * MAX_CARS + [True]
    board.take(entry("7", "x12"))
    board.take(beat(100))
    assert board.take(crossing("x12", 1, 99)).reading.laps == 1


def test_packets_may_end_anywhere_and_an_endless_line_costs_only_itself():
    lines = [beat(1), "x" * 10 * MAX_LINE_BYTES, '$B,5,"Nürburgring"']
    data, draw = "\r\n".join([*lines, ""]).encode(), random.Random(1)
    buffer, read = LineBuffer(), []
    while data:
        size = draw.randint(1, 9)
        read += buffer.feed(data[:size])
        data = data[size:]
    assert read == [lines[0], "x" * (MAX_LINE_BYTES + 1), lines[2]]
