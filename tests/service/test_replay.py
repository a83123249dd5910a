"""`advisor replay`, of logs and of journals."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from advisor.cli.app import main
from advisor.service.journal.frames import HEADER, Frames
from advisor.service.journal.records import Advised, encode
from advisor.service.journal.recovery import records_in
from advisor.service.replay import RaceClock, ReplayPace
from advisor.telemetry.reading import Reading
from tests.exports import EXPORTS, MAPPING, each_car, needs_exports
from tests.harness import Daemon, advisor, set_options, until
from tests.service.laps import essence, lap

SAMPLE = Path(__file__).parent / "samples" / "v1.journal"


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and gives its exit code, output lines and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.toml").write_text('[race]\nduration_s = "1h"\n')
    monkeypatch.setattr("advisor.service.logs.configure_logs", lambda *_: None)

    def replay(*arguments):
        monkeypatch.setattr(sys, "argv", ["advisor", "replay", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return ending.value.code, out.splitlines(), err

    return replay


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "race.jsonl"
    path.write_text("".join(json.dumps(lap(n)) + "\n" for n in range(4)))
    return path


def advices(lines):
    return [essence(json.loads(line)) for line in lines]


def test_json_lines_and_csv_give_the_same_advice_at_any_speed(replay, log, tmp_path):
    rows = [";".join(map(str, lap(n).values())) for n in range(4)]
    (tmp_path / "race.csv").write_text("\r\n".join(["race_time_s;laps;soe", *rows]))
    code, lines, _ = replay(log, "--json")
    assert code == 0
    assert [advice["basis"]["laps"] for advice in advices(lines)] == [0, 1, 2, 3]
    assert advices(replay("race.csv", "--json", "--speed", 2000)[1]) == advices(lines)


def test_a_bad_line_is_named_and_skipped(replay, log):
    log.write_text(log.read_text().replace('"laps": 2', '"laps" 2'))
    code, lines, errors = replay(log)
    assert (code, len(lines)) == (0, 3)
    assert "race.jsonl, line 3" in errors
    assert "STAY OUT" in lines[0]


def test_one_wild_time_in_a_log_does_not_end_the_race(replay, log):
    messages = [lap(0), lap(1), {"race_time_s": 65535}, lap(2), lap(3)]
    log.write_text("\n".join(map(json.dumps, messages)))
    assert {advice["call"] for advice in advices(replay(log, "--json")[1])} == {"stay_out"}


def test_text_from_a_log_cannot_steer_the_terminal(replay, log):
    log.write_text(log.read_text() + json.dumps(lap(4, flag="\x1b[2Jblue")))
    _, lines, errors = replay(log)
    assert "blue" in errors
    assert "\x1b" not in errors + "".join(lines)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "missing.csv: cannot read it"),
        (["race.jsonl", "--speed", "0"], "--speed 0"),
        (["race.jsonl", "--speed", "nan"], "--speed nan"),
        (["race.jsonl", "--report", "race.jsonl"], "not a race report"),
        (["race.jsonl", "--report", "no/such.html"], "no folder"),
        (["race.jsonl", "--report", "r.html", "--publish"], "leave one out"),
        (["no-energy.jsonl"], "telemetry.soe.measured"),
        (["empty.journal"], "journal is empty"),
    ],
)
def test_a_mistake_gets_one_message_and_code_2(replay, log, arguments, message):
    log.with_name("no-energy.jsonl").write_text('{"race_time_s": 0, "laps": 0}')
    log.with_name("empty.journal").write_bytes(HEADER)
    code, lines, errors = replay(*arguments)
    assert (code, lines, errors.count("\n")) == (2, [], 1)
    assert message in errors


@pytest.fixture
def records(replay):
    return list(records_in(Frames(SAMPLE)))


def test_a_version_1_journal_replays_with_its_own_settings(replay, records, tmp_path):
    """Its figures are an earlier planner's, so only the calls are compared."""
    (tmp_path / "config.toml").write_text("[battery]\ncapacity_kwh = 99\n")
    again = advices(replay(SAMPLE, "--json")[1])
    recorded = [each.advice for each in records if isinstance(each, Advised)]
    assert [advice["call"] for advice in again] == [advice.call for advice in recorded]
    assert {"box", "charge", "go"} <= {advice.call for advice in recorded}
    assert again[0]["basis"]["remaining_s"] == 3600


def test_a_call_that_differs_from_the_record_is_flagged(replay, records, tmp_path):
    last = records.pop()
    records.append(replace(last, advice=last.advice.model_copy(update={"call": "box"})))
    (tmp_path / "changed").write_bytes(HEADER + b"".join(map(encode, records)))
    code, lines, errors = replay("changed")
    assert code == 1
    assert ["call was box" in line for line in lines] == [False] * (len(lines) - 1) + [True]
    assert "differ from those recorded" in errors


def test_a_journal_can_be_replayed_under_other_settings(replay):
    code, lines, errors = replay(SAMPLE, "--json", "--set", "race.duration_s=20min")
    assert code == 1
    assert advices(lines)[0]["basis"]["remaining_s"] == 1200
    assert "in place of" in errors


@pytest.mark.parametrize("source", [SAMPLE, "race.jsonl"], ids=["journal", "log"])
def test_the_report_is_written(replay, log, tmp_path, source):
    assert "Wrote report.html" in replay(source, "--report", "report.html")[2]
    assert "On plan" in (tmp_path / "report.html").read_text()


def test_publish_feeds_a_daemon_that_shares_the_mapping(tmp_path, port, client):
    (tmp_path / "race.csv").write_text("race_time_s,laps,SOC\n0,0,100\n99,1,93.7\n198,2,87.4\n")
    mapping = {"telemetry.soe.key": "SOC", "telemetry.soe.unit": "percent"}
    with Daemon(tmp_path, port, mapping) as daemon:
        client.wait("status", state="waiting")
        options = set_options(daemon.settings)
        result = advisor(tmp_path, "replay", "race.csv", "--publish", "--speed", 1000, *options)
        assert (result.returncode, result.stdout) == (0, "")
        assert client.advice_at(198)["basis"]["soe"] == pytest.approx(0.874)


def test_publish_leaves_a_live_race_alone(tmp_path, daemon, client, log):
    """The car speaks once a lap, so only the daemon's status shows it."""
    client.ask(lap(30, soe=0.5))
    client.wait("status", state="online")
    options = ("replay", log, "--publish", *set_options(daemon.settings))
    refused = advisor(tmp_path, *options)
    assert (refused.returncode, refused.stderr.count("a feed is live on race/car1")) == (2, 1)
    client.skip("status")
    assert client.wait("status")["received"] == 1
    client.command(id="a", action="new_race")
    client.wait("status", state="waiting")
    assert advisor(tmp_path, *options).returncode == 0


def test_publish_gives_way_to_a_car_that_no_daemon_hears(tmp_path, port, client, log):
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(
            advisor, tmp_path, "replay", log, "--publish", "--set", f"mqtt.port={port}"
        )
        until(lambda: client.send(lap(3)) and run.done())
    assert "a feed is live" in run.result().stderr


def test_the_pace_follows_the_race_clock_and_never_goes_back(monkeypatch):
    clock = RaceClock()
    readings = [{"remaining_s": 900}, {"remaining_s": 890}, {"laps": 1}, {"race_time_s": 5000}]
    readings += [{"race_time_s": 5020}, {"race_time_s": 0}, {"race_time_s": 30}]
    assert [clock.follow(Reading(**each)) for each in readings] == [0, 10, 10, 10, 30, 30, 60]
    monkeypatch.setattr("time.monotonic", lambda: 101.0)
    assert (ReplayPace(20, 100.0).wait_s(60), ReplayPace(None).wait_s(60)) == (2, 0)


@needs_exports
@each_car
def test_a_car_from_a_timing_export(replay, name, car, hours, laps, in_laps, last_s):
    given = {"telemetry.car": car, "race.duration_s": hours * 3600, "planner.deadline_s": 0}
    code, lines, errors = replay(EXPORTS / name, "-c", MAPPING, "--json", *set_options(given))
    assert code == 0
    assert errors.startswith(f"{laps} laps, {in_laps} in-laps")
    first, *_, last = advices(lines)
    assert last["basis"]["race_time_s"] == pytest.approx(last_s, abs=0.06)
    assert any("estimate" in warning["text"] for warning in first["warnings"])
