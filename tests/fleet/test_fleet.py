"""A few dozen of the fleet's races, and the tools around them. `make soak` runs thousands."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from advisor.settings import Settings
from tests.fleet import __main__ as command
from tests.fleet import trial
from tests.fleet.entry import draw_entry
from tests.fleet.glitches import GLITCHES
from tests.fleet.judge import Finding, Judgement
from tests.fleet.report import summary, totals
from tests.fleet.soak import verdicts
from tests.fleet.trial import RaceVerdict
from tests.harness import advisor, environment

SHORT_SEED = 26
FLAT = Judgement(findings=(Finding(1, "flat", 60),))


def test_few_races_fail():
    """No advice is mended to suit these seeds, so the limit leaves room for chance."""
    figures = totals([trial.try_seed(seed) for seed in range(7_000_001, 7_000_041)])
    assert figures["races"] > 30
    assert figures["failed"] <= 0.2 * figures["races"]


def test_the_worlds_range_from_karts_to_road_cars_with_every_fault():
    entries = [draw_entry(seed) for seed in range(600)]
    for name, under, over in [
        ("lap_s", 30, 570),
        ("stint_laps", 1.3, 150),
        ("charge_s", 31, 10000),
    ]:
        figures = [getattr(entry.design, name) for entry in entries]
        assert min(figures) < under
        assert max(figures) > over
    assert {fault for entry in entries for fault in entry.faults} >= {
        *GLITCHES,
        "penalty",
        "breakdown",
    }
    assert {entry.wiring.period_s for entry in entries if entry.wiring.is_fast} >= {0.1, 1.0}
    assert sum(entry.wiring.is_fast for entry in entries) / len(entries) > 200 / 5000


def test_a_good_feed_has_in_pit_and_no_gap_over_two_seconds():
    for entry in (draw_entry(seed, good_feed=True) for seed in range(200)):
        assert entry.wiring.shows_every_visit
        assert (entry.wiring.rhythm, {"silence", "joins_late"} & {*entry.faults}) == (
            "steady",
            set(),
        )


def test_a_world_with_a_trait_left_out_is_otherwise_the_same():
    whole, less = draw_entry(12), draw_entry(12, ["drift"])
    assert whole.truth.drift != 0
    assert less.truth == replace(whole.truth, drift=0.0)
    assert (less.config, less.wiring, less.habits) == (whole.config, whole.wiring, whole.habits)


def test_a_seed_gives_the_same_race_in_another_process(tmp_path):
    arguments = ["show", str(SHORT_SEED), "--evidence", str(tmp_path)]
    elsewhere = subprocess.run(
        [sys.executable, "-m", "tests.fleet", *arguments],
        cwd=Path(__file__).parents[2],
        env=environment(tmp_path, {"PYTHONHASHSEED": "1"}),
        capture_output=True,
        check=True,
    )
    log = (tmp_path / f"{SHORT_SEED}.jsonl").read_bytes()
    assert CliRunner().invoke(command.app, arguments).exit_code == elsewhere.returncode
    assert (tmp_path / f"{SHORT_SEED}.jsonl").read_bytes() == log


def test_a_failure_prints_its_seed_and_leaves_a_log_that_replays(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "judge", lambda _: FLAT)
    monkeypatch.setattr(command, "verdicts", lambda attempt, first, *_: [attempt(first)])
    options = ["--first", str(SHORT_SEED), "--races", "1", "--evidence", str(tmp_path)]
    result = CliRunner().invoke(command.app, ["soak", *options])
    assert result.exit_code == 1
    assert f"seed {SHORT_SEED}: [1] flat at 60 s" in result.stdout

    replay = advisor(
        tmp_path, "replay", f"{SHORT_SEED}.jsonl", "-c", f"{SHORT_SEED}.toml", "--json"
    )
    entry = draw_entry(SHORT_SEED)
    raced, _ = trial.run_entry(entry, Settings.model_validate(entry.config))
    last = json.loads(replay.stdout.splitlines()[-1])
    assert (last["call"], last["basis"]["laps"]) == ("finished", raced.car.laps)


def odd_seeds_are_excluded(seed):
    return RaceVerdict(seed=seed, traits=(), excluded_by="odd" if seed % 2 else None)


def seed_two_hangs(seed):
    time.sleep(600 if seed == 2 else 0)
    return RaceVerdict(seed=seed, traits=())


def test_an_excluded_world_is_counted_and_is_no_race():
    done = list(verdicts(odd_seeds_are_excluded, first=0, races=5, jobs=2, most_s=None))
    lines = list(summary(done, 0))
    assert lines[0].startswith("Seeds 0 to 8: 5 races")
    assert "Excluded: 4, odd 4" in lines


def test_a_stopped_soak_names_the_races_that_had_not_ended():
    done = list(verdicts(seed_two_hangs, first=0, races=5, jobs=2, most_s=3))
    assert "Still running when it was stopped: 2" in list(summary(done, 0))


@pytest.mark.parametrize(
    ("fields", "races", "code", "failed", "flat"),
    [
        ({"gap": 0.5}, 1, 0, 0, 0),
        ({}, 2, 2, 0, 0),
        ({"judgement": FLAT}, 1, 1, 1, 1),
        ({"judgement": FLAT, "holds_two_laps": False}, 1, 1, 1, 0),
    ],
)
def test_a_soak_passes_if_it_is_whole_and_no_race_fails(
    fields, races, code, failed, flat, monkeypatch
):
    monkeypatch.setattr(command, "verdicts", lambda *_: [RaceVerdict(seed=0, traits=(), **fields)])
    result = CliRunner().invoke(command.app, ["soak", "--races", str(races), "--json"])
    figures = json.loads(result.stdout.splitlines()[-1])
    assert result.exit_code == code
    assert (figures["races"], figures["failed"], figures["flat"]) == (1, failed, flat)
