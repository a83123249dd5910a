"""The journal's format, and what recovery makes of a state folder."""

import asyncio
import os
import random
import shutil
import threading
import time
from dataclasses import replace
from pathlib import Path

import msgpack
import pytest

from advisor.advice.answer import answer
from advisor.conemap.store import load_map
from advisor.errors import InputError
from advisor.service.journal import recorder as recording
from advisor.service.journal.folder import hold, state_path
from advisor.service.journal.frames import HEADER, MAGIC, Frames, frame
from advisor.service.journal.recorder import Recorder
from advisor.service.journal.records import Advised, Asked, Commanded, Observed, Ticked, encode
from advisor.service.journal.recovery import records_in, recover
from advisor.service.replay import JournalReplay, ReplayPace
from advisor.settings import Settings
from advisor.telemetry.reading import Reading
from tests.harness import until
from tests.service.laps import lap

SAMPLE = Path(__file__).parent / "samples" / "v1.journal"
NOW_S = time.time()
RECORDS = [Observed(float(n), Reading(**lap(n, session="Spa"))) for n in range(5)]


@pytest.fixture(scope="module")
def cone_map():
    return load_map("zandvoort")


@pytest.fixture
def folder(tmp_path):
    with hold(tmp_path) as folder:
        yield folder


@pytest.fixture
def record(folder, cone_map, monkeypatch):
    """Runs messages and commands through a recorder, as a daemon would, and gives its race."""
    monkeypatch.setattr(recording, "CHECKPOINT_RECORDS", 10)

    def record(messages, settings=None, now_s=NOW_S):
        recorder = Recorder(folder, settings or Settings(), cone_map, now_s)
        for message in messages:
            if "action" in message:
                recorder.apply(Commanded(now_s, msgpack.packb(message)))
            else:
                recorder.apply(Observed(now_s, Reading(**message)))
            if recorder.race.core.due and recorder.race.core.state:
                recorder.apply(Asked(now_s))
                recorder.apply(Advised(now_s, answer(recorder.race.question, None)))
            recorder.tidy(now_s)
        recorder.close()
        return recorder.race

    return record


def stint(laps=8, **more):
    pin = {"id": "a", "action": "pit_lap", "lap": 12}
    return [lap(0, **more), pin, *(lap(n, **more) for n in range(1, laps))]


def read(path, data):
    path.write_bytes(data)
    frames = Frames(path)
    return list(records_in(frames)), frames


def contents(race):
    return msgpack.packb([race.core.snapshot(), race.history.dump(), race.last_input_s])


def calls_and_differences(journal):
    played = JournalReplay(journal)
    return len(list(played.run(ReplayPace(None)))), played.differing


def test_a_file_cut_at_any_byte_loses_only_its_torn_record(tmp_path):
    data = HEADER + b"".join(map(encode, RECORDS))
    ends = [len(HEADER) + len(b"".join(map(encode, RECORDS[:n]))) for n in range(len(RECORDS) + 1)]
    for cut in range(len(HEADER), len(data) + 1):
        whole = sum(end <= cut for end in ends) - 1
        records, frames = read(tmp_path / "j", data[:cut])
        assert (records, frames.end, frames.damaged_at) == (RECORDS[:whole], ends[whole], [])


def test_a_changed_byte_loses_only_its_own_record(tmp_path):
    before, victim, after = (
        b"".join(map(encode, part)) for part in (RECORDS[:2], RECORDS[2:3], RECORDS[3:])
    )
    rng = random.Random(1)
    for index in range(len(victim)):
        damaged = bytearray(victim)
        damaged[index] ^= rng.randrange(1, 256)
        records, frames = read(tmp_path / "j", HEADER + before + damaged + after)
        assert records == RECORDS[:2] + RECORDS[3:]
        assert frames.damaged_at == [len(HEADER + before)]


def test_what_a_later_release_adds_is_passed_over(tmp_path):
    bodies = [
        ["tyres", 1.0],
        ["tick", 2.0, 2.5, "more"],
        ["reading", 3.0, {"laps": 1, "rpm": 9}],
        7,
    ]
    records, _ = read(tmp_path / "j", HEADER + b"".join(frame(msgpack.packb(b)) for b in bodies))
    assert records == [Ticked(2.0, 2.5), Observed(3.0, Reading(laps=1))]


def test_a_later_format_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"version is 2.*upgrade"):
        read(tmp_path / "j", MAGIC + b"\2")


def test_version_1_still_resumes(folder, cone_map):
    shutil.copy(SAMPLE, folder.path / "0001-sample.journal")
    last = list(records_in(Frames(SAMPLE)))[-1]
    core = recover(folder, Settings(), cone_map, last.now_s).race.core
    assert (core.state.session, core.state.laps, core.state.stops_done) == ("sample", 5, 1)
    assert core.standing == last.advice


@pytest.mark.parametrize("checkpoint", ["kept", "missing", "torn", "unreadable"])
def test_recovery_is_the_same_with_or_without_the_checkpoint(folder, cone_map, record, checkpoint):
    live = record(stint())
    *opening, snapshot = records_in(Frames(folder.checkpoint))
    if checkpoint == "missing":
        folder.checkpoint.unlink()
    elif checkpoint == "torn":
        os.truncate(folder.checkpoint, folder.checkpoint.stat().st_size - 1)
    elif checkpoint == "unreadable":
        foreign = replace(snapshot, release="9.0.0", core={}, portable={"version": 99})
        folder.checkpoint.write_bytes(HEADER + b"".join(map(encode, [*opening, foreign])))
    assert contents(recover(folder, Settings(), cone_map, NOW_S).race) == contents(live)


def test_the_checkpoint_spares_reading_what_came_before_it(folder, cone_map, record):
    live = record(stint())
    bookmark = next(records_in(Frames(folder.checkpoint)))
    with folder.last_journal().open("r+b") as file:
        file.write(HEADER.ljust(bookmark.offset, b"\0"))
    assert contents(recover(folder, Settings(), cone_map, NOW_S).race) == contents(live)


def test_writing_goes_on_where_a_torn_record_began(folder, record):
    record(stint(3))
    with folder.last_journal().open("ab") as file:
        file.write(encode(RECORDS[0])[:-3])
    record([lap(3)])
    frames = Frames(folder.last_journal())
    laps = [each.reading.laps for each in records_in(frames) if isinstance(each, Observed)]
    assert (laps, frames.damaged_at) == ([0, 1, 2, 3], [])


@pytest.mark.parametrize(
    ("messages", "settings", "later_s"),
    [
        (stint(3), {}, 21600 + 7300),
        (stint(3), {"state": {"resume_within_s": 600}}, 700),
        (stint(3), {"mqtt": {"prefix": "race/car2"}}, 0),
        ([lap(0, race_time_s=21500, laps=170), lap(1, race_time_s=21610, laps=171)], {}, 0),
    ],
    ids=["over by now", "old", "another car", "finished"],
)
def test_an_earlier_race_is_kept_but_not_resumed(folder, record, messages, settings, later_s):
    seq = record(messages).core.seq
    first = folder.last_journal()
    kept = first.read_bytes()
    race = record([], Settings(**settings), NOW_S + later_s)
    assert (race.core.state, race.core.seq) == (None, seq)
    assert folder.last_journal() != first
    assert first.read_bytes() == kept


def test_restarts_alone_do_not_keep_an_old_race_alive(folder, record):
    record(stint(3), now_s=NOW_S - 30000)
    assert record([], now_s=NOW_S - 15000).core.state is not None
    assert record([], now_s=NOW_S).core.state is None


@pytest.mark.parametrize(
    "race", [{"duration_s": "24h"}, {"finish": "distance", "laps": 100}], ids=["timed", "distance"]
)
def test_a_race_is_resumed_after_a_long_charge_with_the_logger_off(record, race):
    settings = Settings(race=race, charger={"power_kw": 7})
    record([*stint(4), lap(4, in_pit=True)], settings)
    state = record([], settings, NOW_S + 9 * 3600).core.state
    assert (state.laps, state.pit is not None) == (4, True)


@pytest.mark.parametrize("content", [b"", MAGIC + b"\2later", b"notes"])
def test_an_unreadable_journal_is_kept_and_seq_goes_on(folder, record, content):
    unreadable = folder.path / "0007-x.journal"
    unreadable.write_bytes(content)
    folder.write_seq(41)
    assert record([lap(0)]).core.standing.seq == 42
    assert unreadable.read_bytes() == content
    assert folder.last_journal().name.startswith("0008-")


def test_each_session_has_a_journal_that_replays_alone(folder, cone_map, record):
    live = record(stint(3, session="practice") + [lap(n, session="race") for n in range(2)])
    practice, race = sorted(folder.path.glob("*.journal"))
    assert (calls_and_differences(practice), calls_and_differences(race)) == ((4, 0), (2, 0))
    assert live.core.standing.seq == 6
    folder.checkpoint.unlink()
    assert contents(recover(folder, Settings(), cone_map, NOW_S).race) == contents(live)


def test_a_config_changed_mid_race_applies_and_replays(folder, record):
    before = record(stint(4)).core.standing
    after = record([lap(4)], Settings(charger={"power_kw": 152})).core.standing
    assert after.pit_lap == 12
    assert after.total_laps < before.total_laps - 10
    assert calls_and_differences(folder.last_journal()) == (6, 0)


def test_a_stalled_disk_delays_one_sync_and_warns(folder, cone_map, monkeypatch):
    moving = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: moving.wait())
    recorder = Recorder(folder, Settings(), cone_map, NOW_S)
    asyncio.run(recorder.sync())
    assert "slow" in recorder.notice.text
    moving.set()
    until(lambda: recorder.notice is None)
    recorder.close()


def test_records_dropped_during_a_stall_are_made_up_for(folder, cone_map, monkeypatch):
    moving = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: moving.wait())
    monkeypatch.setattr("advisor.service.journal.writer.MAX_BACKLOG", 2)
    monkeypatch.setattr("advisor.service.journal.writer.SYNC_PATIENCE_S", 60)
    recorder = Recorder(folder, Settings(), cone_map, NOW_S)
    for laps in range(9):
        recorder.apply(Observed(NOW_S, Reading(**lap(laps))))
    moving.set()
    asyncio.run(recorder.sync())
    assert "did not answer" in recorder.notice.text
    recorder.tidy(NOW_S + 10)
    recorder.apply(Observed(NOW_S, Reading(**lap(9))))  # while the repair is still on its way
    recorder.close()
    assert recorder.notice is None
    assert contents(recover(folder, Settings(), cone_map, NOW_S).race) == contents(recorder.race)


def test_sync_returns_only_when_the_record_is_synced(folder, cone_map, monkeypatch):
    synced = []
    monkeypatch.setattr("advisor.service.journal.writer.SYNC_PATIENCE_S", 60)
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_size))
    recorder = Recorder(folder, Settings(), cone_map, NOW_S)
    recorder.apply(RECORDS[0])
    asyncio.run(recorder.sync())
    assert folder.last_journal().read_bytes()[: synced[-1]].endswith(encode(RECORDS[0]))
    recorder.close()


def test_where_the_state_folder_is(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    assert state_path(Settings()) == tmp_path / "stint-advisor" / "race%2Fcar1"
    assert state_path(Settings(mqtt={"prefix": ".."})).name == "%2E%2E"
    monkeypatch.setenv("STATE_DIRECTORY", f"{tmp_path}/a:{tmp_path}/b")
    assert state_path(Settings()) == tmp_path / "a"
    assert state_path(Settings(state={"dir": tmp_path / "c"})) == tmp_path / "c"
