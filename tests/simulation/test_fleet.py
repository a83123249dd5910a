"""A few dozen of the fleet's races, and the tools around them. `make soak` runs thousands."""

import json
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from advisor.settings import Settings
from advisor.simulation.fleet import __main__ as command
from advisor.simulation.fleet import trial
from advisor.simulation.fleet.entry import draw_entry
from advisor.simulation.fleet.glitches import GLITCHES
from advisor.simulation.fleet.judge import Failure
from advisor.simulation.fleet.report import summary
from advisor.simulation.fleet.soak import verdicts
from advisor.simulation.fleet.trial import RaceVerdict
from tests.harness import advisor, environment

SHORT_SEED = 26
NOT_YET_KEPT = {11: "a charger that trips while the reading is frozen is not seen"}
# Each of these once broke a condition, in a way of its own.
MENDED = [55, 66, 73, 146, 149, 160, 171, 178, 195, 213, 222, 260, 305, 306, 340, 458, 532, 613]
MENDED += [717, 802, 2076, 2140, 2372, 2463, 2530, 2726, 2948, 3385]
MENDED += [3037, 3165, 3171, 3241, 3278, 3340, 3448, 3449, 3521, 3564, 3672, 3745, 3770, 4107]
MENDED += [3935, 4118, 4122, 4218, 4227, 5662, 6021, 10408, 10419, 10617, 14075, 14305, 14392]
MENDED += [21972, 30216, 30317, 30365, 30615, 30927, 31228, 31582, 31673, 31880, 32168, 32541]
MENDED += [33228, 33547, 33977, 34465, 34562, 40771, 42277, 44565, 44794, 51339, 54024, 54848]
MENDED += [88, 217, 263, 302, 466, 485, 558, 579, 675, 733, 756, 787, 823, 844, 1096, 1141, 1237]
MENDED += [1319, 1331, 1377, 1392, 1624, 1829, 1960, 2093, 2528, 2574, 2710, 2804, 3146, 3892]
MENDED += [3968, 6208, 6886, 6987, 6993, 7716, 8125, 8935, 9183, 9305, 9462, 9869, 10962, 11268]
MENDED += [11611, 289, 1487, 2100, 2437, 3218, 3621, 4257, 4567, 5503, 5667, 9817, 100282, 100578]
MENDED += [100683, 100950, 101041, 101278, 101309, 101437, 101857, 102727, 103043, 103150, 103310]
MENDED += [103388, 103488, 103519, 103564, 103632, 103754, 103906, 104241, 104471, 104723, 104808]
MENDED += [105179, 105489, 105670, 105766, 110040, 111738, 112004, 112131, 112139, 115719]
MENDED += [120020, 120137, 120459, 120752, 121175, 122109, 122150, 122503, 122637, 123406]
MENDED += [123482, 123581, 124178, 124693, 125734, 126127, 126690, 130821, 132632, 135104]
MENDED += [142156, 143589, 144523, 151588, 152513, 153071, 154044, 160685, 161845, 165335]
MENDED += [166026, 168271, 168755, 126808, 162537, 126012, 174394, 177187]
MENDED += [200018, 200862, 200170, 201808, 202385, 203052, 203396, 203612, 204001, 205110]
MENDED += [201749, 210048, 210363, 210445, 210968, 211892, 212365, 213126, 213218, 213472]
MENDED += [3417, 124062, 200891, 203412, 214450, 215234, 215316, 215698, 216752]


def marked(seed):
    reason = NOT_YET_KEPT.get(seed)
    return pytest.param(
        seed, marks=[pytest.mark.xfail(reason=reason, strict=True)] if reason else []
    )


@pytest.mark.parametrize("seed", [*map(marked, sorted({*range(48), *NOT_YET_KEPT})), *MENDED])
def test_a_race_keeps_every_condition(seed):
    verdict = trial.try_seed(seed)
    assert verdict.findings == ()
    assert seed not in MENDED or verdict.excluded_by is None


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
    assert {fault for entry in entries for fault in entry.faults} >= GLITCHES.keys()
    assert {entry.wiring.period_s for entry in entries if entry.wiring.is_fast} >= {0.1, 1.0}
    assert sum(entry.wiring.is_fast for entry in entries) / len(entries) > 200 / 5000


def test_a_world_with_a_trait_left_out_is_otherwise_the_same():
    whole, less = draw_entry(12), draw_entry(12, ["drift"])
    assert whole.truth.drift != 0
    assert less.truth == replace(whole.truth, drift=0.0)
    assert (less.config, less.wiring, less.habits) == (whole.config, whole.wiring, whole.habits)


def test_a_seed_gives_the_same_race_in_another_process(tmp_path):
    arguments = ["show", str(SHORT_SEED), "--evidence", str(tmp_path)]
    elsewhere = subprocess.run(
        [sys.executable, "-m", "advisor.simulation.fleet", *arguments],
        env=environment(tmp_path, {"PYTHONHASHSEED": "1"}),
        capture_output=True,
        check=True,
    )
    log = (tmp_path / f"{SHORT_SEED}.jsonl").read_bytes()
    assert CliRunner().invoke(command.app, arguments).exit_code == elsewhere.returncode
    assert (tmp_path / f"{SHORT_SEED}.jsonl").read_bytes() == log


def test_a_failure_prints_its_seed_and_leaves_a_log_that_replays(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "judge", lambda _: [Failure(1, "flat", 60)])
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


@pytest.mark.parametrize(("gap", "races", "code"), [(0.002, 1, 0), (0.004, 1, 1), (0.002, 2, 2)])
def test_a_soak_passes_only_if_it_is_whole_and_near_hindsight(gap, races, code, monkeypatch):
    monkeypatch.setattr(command, "verdicts", lambda *_: [RaceVerdict(seed=0, traits=(), gap=gap)])
    assert CliRunner().invoke(command.app, ["soak", "--races", str(races)]).exit_code == code
