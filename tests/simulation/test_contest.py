"""Closed-loop races."""

from itertools import pairwise
from operator import attrgetter
from types import SimpleNamespace

import numpy as np
import pytest

from advisor.advice.core import Advisor
from advisor.errors import InputError
from advisor.planner.scip.solver import Scip
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period, draw
from advisor.simulation.contest import Scenario, run
from advisor.simulation.race import drive
from advisor.simulation.review import review
from advisor.simulation.summary import over_timelines
from advisor.simulation.timelines import read_timelines
from advisor.simulation.world import Truth
from tests.advice.wall import codes, race, setting

RULES = [
    "pit.service_s=20",
    "pit.min_stop_s=200",
    "pit.min_stops=2",
    "pit.max_stint_s=1300",
    "charger.curve=[[0, 250], [0.1, 330], [0.5, 320], [0.8, 180], [1, 70]]",
    "cautions.red.clock_runs=false",
    "cautions.red.charging_allowed=true",
    "battery.capacity_kwh=20",
]


@pytest.mark.parametrize("finish", ["clock", "lap", "lap+1", "leader", "distance"])
def test_in_a_green_race_hindsight_and_the_planner_agree(finish):
    """They share no code, so each checks the other."""
    rules = (
        f"race.finish={finish}",
        "race.duration_s=7000",
        "race.laps=55",
        "battery.reserve_kwh=0",
        "race.finish_margin_s=0",
    )
    contest = run(Scenario(*setting(*rules)))
    ours = contest.finishers["advisor"].result
    assert ours.laps == pytest.approx(contest.hindsight.laps, abs=0.01)
    assert abs(ours.gap(contest.hindsight)) < 0.0008


def test_hindsight_too_must_make_room_for_a_boost():
    rules = ("race.duration_s=900", "pit.fixed_kwh=30", "pit.min_stops=1", "battery.reserve_kwh=0")
    contest = run(Scenario(*setting("race.finish=clock", *rules)))
    assert contest.hindsight.laps == pytest.approx(contest.finishers["advisor"].result.laps)


def test_flat_out_does_about_130_laps_as_in_the_paper():
    contest = run(Scenario(*setting("race.finish=clock")))
    assert contest.finishers["flat_out"].result.laps == pytest.approx(130.5, abs=1.5)


def test_under_cautions_the_advisor_is_between_the_baselines_and_hindsight():
    cautions = (Period(900, 1700, "sc"), Period(3000, 3600, "red"), Period(5200, 6100, "sc"))
    contest = run(
        Scenario(*setting("race.finish=clock", "race.duration_s=9000"), Truth(), cautions)
    )
    ours, *others = (finisher.result.laps for finisher in contest.finishers.values())
    assert max(others) < ours < contest.hindsight.laps


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(6, 40))]
)
def test_random_races_end_safely_with_a_proved_call_throughout(seed):
    rng = np.random.default_rng(seed)
    duration_s = int(rng.uniform(1500, 4500))
    finish = rng.choice(["clock", "lap", "lap+1", "leader", "distance"])
    rules = [rule for rule in RULES if rng.random() < 0.3]
    edges_s = np.sort(rng.choice(duration_s, 4, replace=False)).tolist()
    flags = rng.choice(["fcy", "vsc", "code60", "sc", "red"], 2).tolist()
    cautions = [Period(*edges_s[2 * i : 2 * i + 2], flags[i]) for i in range(2)]
    truth = Truth(*rng.uniform([1, 1, 1, 0.85, 0], [1.03, 1.08, 1.04, 1, 5]).tolist(), 0.005, 0.02)
    car, advices = race(
        f"race.finish={finish}",
        f"race.duration_s={duration_s}",
        f"race.laps={duration_s // 130}",
        *rules,
        truth=truth,
        cautions=cautions,
        seed=seed,
        scip=Scip(deadline_s=60),
    )
    *running, last = advices
    assert car.lowest_soe >= 0.05
    assert last.call == "finished"
    assert {advice.call for advice in running} <= {"stay_out", "box", "charge", "go", "to_flag"}
    assert not [advice for advice in running if "solver_fallback" in codes(advice)]


def test_a_review_finds_the_time_that_a_needless_stop_lost():
    def reviewed(*rules):
        settings, cone_map = setting("race.finish=clock", "race.duration_s=5000", *rules)
        core = Advisor(settings, cone_map)
        *_, ending = drive(core, Car(settings, cone_map))
        return review(core.record, ending, settings, cone_map)

    free, forced = reviewed(), reviewed("pit.min_stops=5")
    assert free.lost_s < 3
    assert forced.lost_s - free.lost_s == pytest.approx(3 * 14.4, abs=6)


def test_random_cautions_are_seeded_ordered_and_as_common_as_real_ones():
    rng = np.random.default_rng(0)
    timelines = [draw(21600, rng) for _ in range(200)]
    assert timelines[0] == draw(21600, np.random.default_rng(0))
    assert all(a.end_s < b.start_s for periods in timelines for a, b in pairwise(periods))
    assert 3 < np.mean([len(periods) for periods in timelines]) < 4.5


def test_a_timeline_reads_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "flags.csv"
    path.write_text(
        "Our race\r\nStart_s;End_s;Flag\r\n\r\n900,5;1000;SC\r\n100;200; Code 60\r\n",
        encoding="utf-16",
    )
    (timeline,) = read_timelines(path)
    assert timeline.periods == (Period(100, 200, "code60"), Period(900.5, 1000, "sc"))


def test_a_file_of_several_series_gives_each_race_its_length(tmp_path):
    path = tmp_path / "flags.csv"
    path.write_text(
        "series,race,duration_s,start_s,end_s,flag\n"
        "WEC,spa,7200,10,20,fcy\nIMSA,spa,3600,5,50,sc\nWEC,spa,7200,30,40,sc\n"
    )
    wec, imsa = read_timelines(path)
    assert [(each.series, len(each.periods)) for each in (wec, imsa)] == [("wec", 2), ("imsa", 1)]
    assert imsa.as_long(setting()[0]).race.duration_s == 3600


def test_races_on_one_timeline_count_once_in_an_interval():
    def contests(*races):
        return [
            SimpleNamespace(scenario=SimpleNamespace(timeline=name), laps=laps)
            for name, laps in races
        ]

    once = over_timelines(contests(("a", 1), ("b", 3)), attrgetter("laps"))
    often = over_timelines(contests(*[("a", 1)] * 50, ("b", 3)), attrgetter("laps"))
    assert often == once
    assert (once.mean, once.ci95) == pytest.approx((2, 12.706), abs=0.001)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,2,blue", "line 2: flag"),
        ("5,2,sc", "line 2: end_s"),
        ("1,9,sc\n5,20,fcy", "from 5 s"),
        ("", "no cautions"),
    ],
)
def test_a_bad_timeline_is_refused_with_its_cause(tmp_path, rows, words):
    path = tmp_path / "flags.csv"
    path.write_text(f"start_s,end_s,flag\n{rows}\n")
    with pytest.raises(InputError, match=words):
        read_timelines(path)
