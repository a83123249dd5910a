"""The fleet's judge finds each kind of wrong advice, when the advisor is spoilt to give it."""

from dataclasses import replace

import pytest

from advisor.advice import core
from advisor.notices import Notice
from advisor.notices.registry import KINDS
from advisor.settings import Settings
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from tests.fleet import codes, record
from tests.fleet.cars import Design
from tests.fleet.crew import Habits
from tests.fleet.entry import Entry
from tests.fleet.feed import Wiring
from tests.fleet.judge import judge
from tests.fleet.trial import run_entry

DESIGN = Design(
    fastest_s=60,
    bend=5,
    least_kwh=0.9,
    most_kwh=1.1,
    lap_kwh=1,
    pit_loss_s=20,
    usable_kwh=4.7,
    charge_s=60,
    race_laps=12,
)
CONFIG = {
    "race": {"duration_s": 850},
    "battery": {"capacity_kwh": 5, "reserve_kwh": 0.05},
    "charger": {"power_kw": 280},
    "pit": {"entry_fraction": 0.9},
}
FIELDS = frozenset({"in_pit", "charging", "flag", "lap_fraction"})
WIRING = Wiring(rhythm="steady", period_s=10, fields=FIELDS)
TWO_DRIVERS = [{"name": "A"}, {"name": "B", "pace": 1.2}]


def race(rules=None, cautions=()):
    config = CONFIG | {
        name: CONFIG[name] | keys if name in CONFIG else keys
        for name, keys in (rules or {}).items()
    }
    entry = Entry(
        seed=1,
        traits=(),
        faults=(),
        design=DESIGN,
        config=config,
        cone_map=DESIGN.cone_map(),
        truth=Truth(),
        cautions=cautions,
        habits=Habits(),
        wiring=WIRING,
        glitches=(),
    )
    return run_entry(entry, Settings.model_validate(config))


def kinds(findings):
    return {(finding.condition, finding.kind) for finding in findings}


@pytest.fixture
def spoil(monkeypatch):
    """Have each advice changed by the fields that a function of it gives."""
    true_answer = core.answer

    def install(changes):
        def answer(question, scip):
            advice = true_answer(question, scip)
            return advice.model_copy(update=changes(advice) or {})

        monkeypatch.setattr(core, "answer", answer)

    return install


@pytest.fixture
def unaware(monkeypatch):
    """The advisor is told of none of the race's rules."""
    settings = Settings.model_validate(CONFIG)
    monkeypatch.setattr(record, "Advisor", lambda _, cone_map: core.Advisor(settings, cone_map))


def test_the_unspoilt_race_passes():
    raced, findings = race()
    assert (findings, raced.car.stops) == ([], 2)


def never_box(*warnings):
    def changes(advice):
        stints = advice.stints[:1]
        return {"call": "to_flag", "pit_lap": None, "stints": stints, "warnings": warnings}

    return changes


def test_a_car_left_out_runs_flat(spoil):
    spoil(never_box())
    assert {(1, "flat"), (1, "under_soe_min")} <= kinds(race()[1])


def test_a_warning_excuses_going_under_soe_min_and_never_running_flat(spoil):
    spoil(never_box(Notice(code="cannot_finish", text="")))
    assert {kind for condition, kind in kinds(race()[1]) if condition == 1} == {"flat"}


def test_a_late_warning_or_one_of_something_else_excuses_nothing(spoil):
    def changes(advice):
        code = "cannot_finish" if advice.basis.soe < 0.15 else "extra_lap"
        return never_box(Notice(code=code, text=""))(advice)

    spoil(changes)
    assert (1, "under_soe_min") in kinds(race()[1])


@pytest.mark.usefixtures("unaware")
@pytest.mark.parametrize(
    ("kind", "rules"),
    [
        ("stint_rule_s", {"pit": {"stint_rule_s": 200}}),
        ("max_stint_s", {"pit": {"max_stint_s": 200}}),
        ("min_stops", {"pit": {"min_stops": 3}}),
        ("max_stops", {"pit": {"max_stops": 1}}),
        ("window_s", {"pit": {"window_s": [350, 800]}}),
        ("soe_window", {"pit": {"soe_window": [0.0, 0.04]}}),
        ("early_go", {"pit": {"min_stop_s": 100}}),
        ("over_cap", {"pit": {"max_kwh": 3}}),
        ("min_s", {"drivers": [{"name": "A"}, {"name": "B", "min_s": 60}]}),
        ("max_s", {"drivers": [{"name": "A", "max_s": 500}, {"name": "B"}]}),
        ("max_continuous_s", {"drivers": TWO_DRIVERS, "driving": {"max_continuous_s": 500}}),
        ("max_in_window_s", {"drivers": TWO_DRIVERS, "driving": {"max_in_window_s": [400, 600]}}),
    ],
)
def test_each_rule_that_the_advisor_does_not_know_is_found_broken(kind, rules, monkeypatch):
    monkeypatch.setattr("tests.fleet.trial.check_config", lambda *_: None)
    assert (2, kind) in kinds(race(rules)[1])


@pytest.mark.usefixtures("unaware")
def test_a_short_rest_is_found(spoil):
    spoil(lambda advice: {"next_driver": "B" if advice.basis.race_time_s < 450 else "A"})
    rules = {"drivers": TWO_DRIVERS, "driving": {"min_rest_s": 500}}
    assert (2, "min_rest_s") in kinds(race(rules)[1])


def test_a_countdown_with_no_end_is_found(spoil):
    spoil(lambda advice: advice.call == "go" and {"call": "charge", "release_in_s": 10.0})
    assert (3, "held") in kinds(race()[1])


def test_charge_on_track_is_found(spoil):
    spoil(lambda advice: advice.call == "stay_out" and {"call": "charge"})
    assert (4, "charge_on_track") in kinds(race()[1])


def test_a_stop_after_the_flag_is_found(spoil):
    def changes(advice):
        if advice.call == "to_flag":
            last_lap = round(advice.total_laps)
            call = "box" if advice.basis.laps + 1 == last_lap else "stay_out"
            return {"call": call, "pit_lap": last_lap, "stints": advice.stints * 2}
        return None

    spoil(changes)
    assert (4, "box_after_flag") in kinds(race()[1])


def test_a_race_called_finished_early_is_found(spoil):
    spoil(lambda advice: advice.basis.laps > 9 and {"call": "finished"})
    assert (5, "finished_early") in kinds(race()[1])


@pytest.mark.parametrize(("kind", "error"), [("wrong_laps", (1, 0)), ("wrong_stops", (0, 1))])
def test_a_wrong_count_is_found(kind, error):
    raced, _ = race()
    raced.moments = [
        replace(each, counts=(each.crossings + error[0], each.stops + error[1]))
        for each in raced.moments
    ]
    assert kinds(judge(raced)) == {(5, kind)}


def test_a_false_alarm_is_found(spoil):
    spoil(lambda _: {"warnings": (Notice(code="charger_weak", text=""),)})
    assert kinds(race()[1]) == {(6, "false_charger_weak")}


@pytest.mark.usefixtures("unaware")
def test_a_call_into_a_shut_lane_is_found():
    _, findings = race({"cautions": {"sc": {"pit_closed_s": 300}}}, (Period(130, 430, "sc"),))
    assert (7, "shut_lane") in kinds(findings)


def test_a_crash_is_a_finding(spoil):
    spoil(lambda advice: 1 / (advice.basis.laps - 3) and None)
    (finding,) = race()[1]
    assert (finding.condition, finding.kind.split()[0]) == (0, "ZeroDivisionError")


def test_each_warning_that_the_judge_names_exists():
    sets = [value for value in vars(codes).values() if isinstance(value, frozenset)]
    assert set().union(*sets, *codes.WARNS_OF.values()) <= KINDS.keys()
