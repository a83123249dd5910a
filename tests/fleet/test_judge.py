"""The fleet's judge finds each kind of wrong advice, when the advisor is spoilt to give it."""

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
from tests.fleet.dice import Stream
from tests.fleet.entry import Entry
from tests.fleet.feed import Wiring
from tests.fleet.glitches import GLITCHES
from tests.fleet.trial import run_entry, try_seed
from tests.fleet.true_car import Quirks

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


def race(rules=None, cautions=(), glitches=None, unplug_s=0):
    config = CONFIG | {
        name: CONFIG[name] | keys if name in CONFIG else keys
        for name, keys in (rules or {}).items()
    }
    entry = Entry(
        seed=1,
        traits=(),
        faults=tuple(glitches or ()),
        design=DESIGN,
        config=config,
        cone_map=DESIGN.cone_map(),
        truth=Truth(),
        quirks=Quirks(),
        cautions=cautions,
        habits=Habits(unplug_s=unplug_s),
        wiring=WIRING,
        glitches=glitches or {},
    )
    return run_entry(entry, Settings.model_validate(config))


def kinds(judgement):
    return {(finding.condition, finding.kind) for finding in judgement.failures}


def glitch(name):
    return {name: GLITCHES[name](Stream(1), DESIGN)}


def warn(*warnings):
    return tuple(Notice(code=code, text="") for code in warnings)


def with_basis(advice, **fields):
    return {"basis": advice.basis.model_copy(update=fields)}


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
    raced, judgement = race()
    assert (judgement.findings, raced.car.stops) == ((), 2)
    assert (judgement.needless_s, judgement.alarmed_s, judgement.under_floor) == (0, 0, 0)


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
    harms = {each.kind: each.was_warned for each in race()[1].findings if each.condition == 1}
    assert harms == {"flat": False, "under_soe_min": True}


def test_a_warning_that_was_taken_down_excuses_nothing(spoil):
    spoil(lambda a: never_box(*warn("cannot_finish") * (a.basis.soe > 0.2))(a))
    assert (1, "under_soe_min") in kinds(race()[1])


def test_a_doubt_with_no_cause_excuses_nothing(spoil):
    spoil(never_box(*warn("soe_frozen")))
    assert {(1, "under_soe_min"), (6, "false_soe_frozen")} <= kinds(race()[1])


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
        ("window_laps", {"pit": {"window_laps": [6, 7]}}),
        ("over_cap", {"pit": {"max_kwh": 0}}),
        ("min_s", {"drivers": [{"name": "A", "min_s": 600}], "driving": {"lane_s": 80}}),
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


@pytest.mark.usefixtures("unaware")
@pytest.mark.parametrize("counts_red", [False, True])
def test_time_under_red_is_driving_only_if_the_rules_say_so(counts_red):
    rules = {"drivers": [{"name": "A", "max_s": 650}], "driving": {"counts_red": counts_red}}
    assert ((2, "max_s") in kinds(race(rules, (Period(100, 400, "red"),))[1])) == counts_red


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


@pytest.mark.parametrize(
    ("kind", "wrong"),
    [
        ("wrong_laps", {"laps": 40}),
        ("wrong_stops", {"stops_done": 3}),
        ("wrong_stops", {"stops_done": None}),
        ("wrong_driver", {"driver": "B"}),
    ],
)
def test_a_wrong_belief_is_found(kind, wrong, spoil):
    spoil(lambda advice: with_basis(advice, **wrong))
    assert (5, kind) in kinds(race()[1])


def test_a_true_doubt_does_not_excuse_a_count_that_is_far_out(spoil):
    def changes(advice):
        return with_basis(advice, stops_done=99) | {"warnings": warn("stops_in_doubt")}

    spoil(lambda advice: advice.basis.laps > 8 and changes(advice))
    assert kinds(race(glitches=glitch("in_pit_stuck"))[1]) == {(5, "wrong_stops")}


def test_a_sound_go_that_is_taken_back_is_found(spoil):
    calls = []

    def changes(advice):
        calls.append(advice.call)
        return calls[-2:] == ["go", "go"] and {"call": "charge", "release_in_s": 1.0}

    spoil(changes)
    assert (3, "go_taken_back") in kinds(race(unplug_s=25)[1])


def test_a_silent_go_on_the_old_pack_is_found(spoil):
    spoil(lambda advice: advice.basis.in_pit and {"call": "go", "warnings": ()})
    _, judgement = race({"charger": {"swap_s": 30}}, glitches=glitch("swap_missed"), unplug_s=45)
    assert (3, "go_on_old_pack") in kinds(judgement)


@pytest.mark.parametrize("fault", [None, "soe_wild"])
def test_a_false_alarm_is_found_in_a_faulty_race_too(fault, spoil):
    spoil(lambda _: {"warnings": warn("flag_stuck")})
    _, judgement = race(glitches=fault and glitch(fault))
    assert kinds(judgement) == {(6, "false_flag_stuck")}
    assert judgement.needless_s == pytest.approx(judgement.race_s)


@pytest.mark.parametrize("code", ["in_reserve", "stop_not_seen", "driver_due", "a_new_code"])
def test_a_mild_warning_that_stands_for_laps_is_found(code, spoil, monkeypatch):
    monkeypatch.setattr("tests.fleet.troubles.SAVING", 0)  # this car has no pace but its slowest
    spoil(lambda _: {"warnings": warn(code)})
    assert kinds(race()[1]) == {(6, f"false_{code}")}


def test_an_advisor_that_always_warns_fails_every_faulty_race(spoil):
    always = warn("soe_stale", "lap_missed", "stops_in_doubt", "driver_limit", "cannot_finish")
    spoil(lambda _: {"warnings": always})
    verdicts = [try_seed(seed) for seed in range(1, 13)]
    faulty = [verdict for verdict in verdicts if verdict.has_fault]
    assert len(faulty) > 5
    assert all(verdict.judgement.failures for verdict in faulty)


def test_a_reading_over_the_truth_is_counted_against_the_floor():
    def too_high(message, _):
        return [message | {"soe": min(message["soe"] + 0.01, 1)}]

    _, judgement = race(glitches={"too_high": too_high})
    assert judgement.under_floor > 0.8 * judgement.readings


@pytest.mark.usefixtures("unaware")
def test_a_call_into_a_shut_lane_is_found():
    _, judgement = race({"cautions": {"sc": {"pit_closed_s": 300}}}, (Period(130, 430, "sc"),))
    assert (7, "shut_lane") in kinds(judgement)


def test_a_crash_is_a_finding(spoil):
    spoil(lambda advice: 1 / (advice.basis.laps - 3) and None)
    (finding,) = race()[1].findings
    assert (finding.condition, finding.kind.split()[0]) == (0, "ZeroDivisionError")


def test_each_warning_that_the_judge_names_exists():
    excuses = [value for name, value in vars(codes).items() if name.endswith("_IN_DOUBT")]
    named = set().union(codes.MILD, codes.SHORT_OF_ENERGY, *excuses, *codes.WARNS_OF.values())
    assert named <= codes.CAUSES.keys() - {"no_call"} <= KINDS.keys()
