"""`advisor compare` gives, for each combination, what `advisor plan` gives."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from advisor import workers
from advisor.cli.app import app
from advisor.errors import InputError

HOUR = ["--set", "race.duration_s=1h", "--set", "planner.deadline_s=60"]


def advisor(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments), *HOUR], catch_exceptions=False).stdout


def rows(*varied):
    options = [word for each in varied for word in ("--vary", each)]
    return json.loads(advisor("compare", "--json", *options))["rows"]


@pytest.fixture
def no_processes(monkeypatch):
    """A worker takes a second to start, so only the first test has real ones."""
    monkeypatch.setattr(workers, "process_pool", lambda: ThreadPoolExecutor(1))


def test_a_row_is_the_plan_with_the_same_keys():
    compared = rows("charger.power_kw=400,150", "stops=2,1")
    assert [tuple(row["vary"].values()) for row in compared] == [
        (400, 2),
        (400, 1),
        (150, 2),
        (150, 1),
    ]
    for row in compared:
        kw, stops = row["vary"].values()
        keys = ["--set", f"charger.power_kw={kw}", "--stops", stops]
        plan = json.loads(advisor("plan", "--json", *keys))
        assert (row["total_laps"], row["stops"]) == (plan["total_laps"], stops)
    best = min(compared, key=lambda row: row["loss_s"])
    assert (best["loss_s"], best["total_laps"]) == (0, max(r["total_laps"] for r in compared))


def test_plans_of_the_same_laps_are_told_apart_by_their_seconds(no_processes):
    """With the distance fixed, 10 s more at each of two stops costs 20 s."""
    compared = rows("pit.service_s=10,0", "stops=2", "race.laps=40")
    assert [row["total_laps"] for row in compared] == [40, 40]
    assert [row["loss_s"] for row in compared] == pytest.approx([20, 0], abs=0.15)


def test_a_shorter_race_is_behind_a_longer_one(no_processes):
    shorter, longer = rows("race.duration_s=30min,1h")
    lap_s = 3600 / longer["total_laps"]
    lacking_s = (longer["total_laps"] - shorter["total_laps"]) * lap_s
    assert (shorter["loss_s"], longer["loss_s"]) == (pytest.approx(lacking_s, abs=lap_s), 0)


@pytest.mark.parametrize(
    ("varied", "why"),
    [
        (["battery.capacity_kwh=20", "stops=0,3"], "No plan lasts the race with 0 stops"),
        (["battery.soe_min=2,0.1"], "battery.soe_min"),
        (['drivers=[{name="A", min_s="2h"}],[{name="A"}]'], "driv"),
    ],
)
def test_a_combination_with_no_legal_plan_says_why(no_processes, varied, why):
    bad, good = rows(*varied)
    assert (bad["loss_s"], good["loss_s"], good["why"]) == (None, 0, None)
    assert why in bad["why"]


def test_a_value_may_hold_commas(no_processes):
    compared = rows("charger.curve=[[0, 300], [1, 100]], [[0, 200]]")
    assert [row["vary"]["charger.curve"] for row in compared] == [[[0, 300], [1, 100]], [[0, 200]]]


@pytest.mark.parametrize(
    ("varied", "message"),
    [
        (["charger.powr=1,2"], "did you mean charger.power_kw"),
        (["stops"], "key=a,b"),
        (["stops=1,-2"], "whole numbers"),
        (["stops=1", "stops=2"], "twice"),
        ([f"{key}={'1,' * 11}" for key in ("stops", "pit.service_s", "pit.min_stops")], "1,000"),
    ],
)
def test_a_study_that_cannot_be_made_is_refused_at_once(varied, message):
    with pytest.raises(InputError, match=message):
        rows(*varied)


@pytest.mark.parametrize("others", [[], ["--vary", "race.finish=lap,$x^$"]], ids=["line", "map"])
def test_the_table_and_the_plot_show_each_row(no_processes, tmp_path, others):
    plot = tmp_path / "study.svg"
    table = advisor("compare", "--vary", "stops=1,2,99", *others, "--plot", plot)
    for shown in (table, plot.read_text(encoding="utf-8")):
        assert "best" in shown
        assert "no plan" in shown
