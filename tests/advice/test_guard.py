"""Each branch of the guard, on a car that uses a tenth of its battery in a lap of 100 s."""

import pytest

from advisor.advice.guard import Guard
from advisor.advice.output.message import Advice, Basis
from advisor.notices.feed import SOE_CORRECTED
from advisor.notices.plan import CANNOT_FINISH
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading
from tests.advice.wall import Wall, codes, race, setting


class Watch:
    """A guard beside a plan that never calls the car in. Its floor is 0.04."""

    def __init__(self, *assignments):
        self.settings = setting("battery.capacity_kwh=10", "race.duration_s=5000", *assignments)[0]
        self.guard, self.time_s, self.count = Guard(), 0.0, 0
        self.guard.note_end(self.settings.race)
        self.plan, self.basis = {}, {}

    @property
    def advice(self):
        left_s = self.settings.race.duration_s - self.time_s
        basis = {"race_time_s": self.time_s, "remaining_s": left_s, "laps": self.count}
        fields = {"call": "stay_out", "target_kwh": 1.0, "target_lap_s": 100.0} | self.plan
        return Advice(
            seq=1,
            session=None,
            issued_at="",
            valid_for_s=200,
            reason="",
            basis=Basis(**basis | {"soe": 1, "flag": "green"} | self.basis),
            **fields,
        )

    def hear(self, time_s, laps, soe):
        """Whether the guard then objects."""
        self.send(Reading(race_time_s=time_s, laps=laps, soe=soe))
        self.time_s, self.count = time_s, laps
        return self.objects

    def send(self, reading):
        self.guard.hear(reading, self.advice, self.settings)

    @property
    def objects(self):
        return self.guard.objects(self.advice, self.settings)

    def lap_to(self, soe, lap_soe=0.1):
        """Four laps, heard at the line, that end on this energy at 400 s."""
        return [self.hear(100 * n, n, soe + lap_soe * (4 - n)) for n in range(5)][-1]

    def first_objection(self, soe, *, step_s=5, dead_from=99):
        """The true laps at which it first objects, on a steady feed."""
        for time_s in range(0, 1000, step_s):
            if self.hear(time_s, min(time_s // 100, dead_from), soe - time_s / 1000):
                return time_s / 100
        return None


@pytest.mark.parametrize(("soe", "objects"), [(0.245, False), (0.235, True)])
def test_it_objects_with_less_than_two_laps_at_the_line(soe, objects):
    assert Watch().lap_to(soe) == objects


@pytest.mark.parametrize(("step_s", "laps"), [(5, 5), (30, 5.1)])
def test_on_a_steady_feed_it_objects_as_the_last_lap_begins(step_s, laps):
    assert Watch().first_objection(0.66, step_s=step_s) == laps


def test_it_is_silent_once_the_car_is_too_near_the_entry_to_be_told():
    watch = Watch()
    watch.lap_to(0.2)
    assert (watch.hear(470, 4, 0.13), watch.hear(480, 4, 0.12)) == (True, False)


def test_a_slow_lap_is_placed_by_the_clock_and_not_by_its_energy():
    watch = Watch()
    watch.lap_to(0.2)
    assert not watch.hear(470, 4, 0.18)


@pytest.mark.parametrize(("step_s", "laps"), [(5, 4.65), (100, 5)])
def test_with_the_count_dead_it_keeps_a_lap_and_a_reading_in_hand(step_s, laps):
    assert Watch().first_objection(0.662, step_s=step_s, dead_from=2) == laps


def test_it_needs_no_crossing_at_all():
    assert Watch().first_objection(0.662, dead_from=0) == 4.65


def test_it_counts_on_what_the_car_really_uses():
    assert Watch().lap_to(0.27, lap_soe=0.12)


def test_it_allows_the_saving_that_the_plan_asks_for():
    watch = Watch()
    assert watch.lap_to(0.2)
    watch.plan["target_kwh"] = 0.7
    assert not watch.objects


def test_one_lap_that_timing_missed_is_not_taken_for_thirst():
    watch = Watch()
    for time_s, laps, soe in [(0, 0, 0.6), (100, 1, 0.5), (300, 2, 0.3)]:
        assert not watch.hear(time_s, laps, soe)


@pytest.mark.parametrize("soe", [0.0, None, 0.01])
def test_a_reading_that_is_missing_or_falls_too_fast_is_passed_over(soe):
    watch = Watch()
    watch.lap_to(0.5)
    assert not watch.hear(401, 4, soe)
    assert watch.guard.soe == 0.5


def test_it_has_nothing_to_say_with_no_energy_reading():
    watch = Watch()
    assert not any(watch.hear(100 * n, n, None) for n in range(20))


def test_an_old_message_is_passed_over_and_a_clock_that_was_set_back_is_not():
    watch = Watch()
    watch.lap_to(0.2)
    watch.send(Reading(race_time_s=300, laps=3, soe=0.3))
    assert watch.guard.soe == 0.2
    watch.send(Reading(race_time_s=1, soe=0.19))
    assert watch.guard.soe == 0.19


def test_it_reads_a_countdown_and_fields_that_come_apart():
    watch = Watch()
    watch.lap_to(0.3)
    for reading in (Reading(remaining_s=4500), Reading(soe=0.2), Reading(laps=5)):
        watch.send(reading)
    assert (watch.guard.time_s, watch.objects) == (500, True)


@pytest.mark.parametrize(("call", "in_pit"), [("box", False), ("charge", True)])
def test_after_a_stop_it_waits_for_the_reading_to_move(call, in_pit):
    watch = Watch()
    watch.lap_to(0.25)
    watch.plan, watch.basis = {"call": call}, {"in_pit": in_pit}
    assert not watch.hear(500, 5, 0.15)
    watch.plan, watch.basis = {}, {}
    assert (watch.hear(505, 5, 0.15), watch.hear(510, 5, 0.14)) == (False, True)


@pytest.mark.parametrize(
    ("assignments", "soe", "objects"),
    [
        (["race.duration_s=480"], 0.1, False),  # the next crossing is the last
        (["race.duration_s=530"], 0.2, True),
        (["race.duration_s=480", "race.finish=lap+1"], 0.2, True),
        (["race.duration_s=390", "race.finish=lap+1"], 0.2, False),
        (["race.duration_s=550", "race.finish=clock"], 0.2, False),
        (["race.duration_s=570", "race.finish=clock"], 0.2, True),
        (["race.finish=distance", "race.laps=5"], 0.1, False),
        (["race.finish=distance", "race.laps=6"], 0.2, True),
        (["race.max_laps=5"], 0.2, False),
        (["pit.max_stops=0"], 0.2, False),
    ],
)
def test_it_calls_no_stop_that_the_flag_or_the_rules_make_useless(assignments, soe, objects):
    assert Watch(*assignments).lap_to(soe) == objects


@pytest.mark.parametrize(("laps", "objection"), [(6, None), (7, 4.65)])
def test_with_the_count_dead_it_reckons_the_laps_left_from_the_energy(laps, objection):
    watch = Watch("race.finish=distance", f"race.laps={laps}")
    assert watch.first_objection(0.662, dead_from=2) == objection


@pytest.mark.parametrize(
    ("plan", "basis"),
    [
        ({"call": "box"}, {}),
        ({"call": "finished"}, {}),
        ({"call": "none", "target_kwh": None, "target_lap_s": None}, {}),
        ({"call": "none"}, {"in_pit": True}),
        ({"warnings": (CANNOT_FINISH("1 kWh"),)}, {}),
        ({"warnings": (SOE_CORRECTED(0.2),)}, {}),
        ({}, {"flag": "red"}),
        ({}, {"flag": "chequered"}),
    ],
)
def test_it_leaves_this_advice_alone(plan, basis):
    watch = Watch()
    assert watch.lap_to(0.21)
    watch.plan, watch.basis = plan, basis
    advice = watch.advice
    assert watch.guard.checked(advice, watch.settings) is advice


@pytest.mark.parametrize(
    ("basis", "also"),
    [({}, []), ({"pit_open": False}, ["emergency_stop"]), ({"stops_done": 2}, ["too_many_stops"])],
)
def test_its_call_says_who_made_it_and_what_it_breaks(basis, also):
    watch = Watch("pit.max_stops=2")
    watch.plan, watch.basis = {"call": "to_flag", "charge_s": 5.0}, basis
    watch.lap_to(0.2)
    advice = watch.guard.checked(watch.advice, watch.settings)
    assert (advice.call, advice.pit_lap, advice.charge_s) == ("box", 5, None)
    assert codes(advice) == ["last_chance", *also]
    assert "guard" in advice.reason


def test_it_calls_the_car_in_when_the_planner_would_not(monkeypatch):
    wall = Wall()
    plan = wall.hear(0, 0, 1.0)
    monkeypatch.setattr(
        "advisor.advice.answer.solve",
        lambda asked, _: (plan.model_copy(update={"seq": asked.seq}), None),
    )
    lap_soe, lap_s = plan.target_kwh / 40, plan.target_lap_s
    advices = ((laps, wall.hear(laps * lap_s, laps, 1 - laps * lap_soe)) for laps in range(1, 30))
    laps, advice = next(each for each in advices if each[1].call == "box")
    assert (laps + 1, codes(advice)) == (plan.pit_lap, ["last_chance"])


def test_it_heeds_an_end_that_the_engineer_has_set():
    wall = Wall()
    wall.hear(0, 0, 1.0)
    assert wall.order("race_end", laps=17).accepted
    for laps in range(1, 17):
        advice = wall.hear(110 * laps, laps, 1 - 0.055 * laps)
    assert advice.call == "to_flag"
    assert wall.hear(1770, 16, 0.115) is None


def test_it_is_silent_in_a_sound_race_with_cautions_and_a_closed_lane():
    cautions = (Period(900, 1700, "sc"), Period(2900, 3200, "fcy"))
    rules = ("race.duration_s=75min", "cautions.sc.pit_closed_s=500", "battery.capacity_kwh=20")
    car, advices = race(*rules, truth=Truth(energy_noise=0.015), cautions=cautions)
    assert car.stops > 2
    assert not [advice for advice in advices if "last_chance" in codes(advice)]


def test_a_lap_that_had_no_target_tells_nothing_of_thirst():
    watch = Watch()
    watch.plan = {"call": "none", "target_kwh": None, "target_lap_s": None}
    watch.lap_to(0.5, lap_soe=0.01)
    assert watch.guard.laps == ()
