"""The field, on made-up races whose right answers can be worked out by hand."""

import random

import pytest

from advisor.field.tower import leader_stop_s, loses_lap
from advisor.settings.field import Rival
from advisor.telemetry.timekeeping import Clock, Crossing, Entry, PitLane, Run
from benchmarks.field import electric_race, score
from tests.field.races import car, field_after, lines, race, tower

both_feeds = pytest.mark.parametrize("loops", [True, False], ids=["loops", "lap times"])


def every(laps, loss_s, first=None):
    return dict.fromkeys(range(first or laps, 400, laps), loss_s)


def test_the_tower_gives_places_gaps_and_laps_by_class():
    cars = car("1", 30), car("2", 30, start_s=7), car("9", 30, lap_s=120, class_name="B")
    cars = tower(field_after(race(*cars, until_s=2050)))
    assert [(c.car, c.place, c.overall, c.laps) for c in cars.values()] == [
        ("1", 1, 1, 20),
        ("2", 2, 2, 20),
        ("9", 1, 3, 17),
    ]
    assert (cars["2"].gap.time_s, cars["2"].gap.laps, cars["9"].overall_gap.laps) == (7, 0, 3)
    assert (cars["9"].last_lap_s, cars["9"].usual_lap_s) == (120, 120)
    assert (cars["1"].stops, cars["1"].next_stop, cars["1"].rejoin) == (0, None, None)


@both_feeds
def test_stops_are_counted_costed_and_foreseen(loops):
    cars = [car(str(n), 60, every(12, 70, first=10 + n), start_s=n) for n in range(4)]
    ours = tower(field_after(race(*cars, loops=loops, until_s=5300)))["0"]
    assert (ours.laps, ours.stops, ours.stint_laps, ours.stops_inferred) == (50, 4, 4, not loops)
    assert ours.last_stop_s == pytest.approx(70, abs=1)
    assert ours.next_stop.lap == 58
    assert ours.next_stop.range[0] <= 58 <= ours.next_stop.range[1]


@both_feeds
@pytest.mark.parametrize(("loss_s", "laps"), [(220, 8), (420, 16)])
def test_a_charge_says_how_far_a_car_can_go(loops, loss_s, laps):
    """Each lap takes 25 s of charging, and the lane 20 s."""

    def charging(stints):
        in_laps = [20 + sum(stints[:at]) for at in range(len(stints))]
        return {lap: 20 + 25 * stint for lap, stint in zip(in_laps, stints, strict=True)}

    rivals = [
        car(str(n), 70, charging([10 + 3 * n, 18 - 2 * n, 12, 14]), start_s=n) for n in (1, 2)
    ]
    ours = car("0", 52, charging([14, 16]) | {50: loss_s})
    last = [line for line in lines(race(ours, *rivals, loops=loops)) if line.car == "0"][-1]
    assert last.next_stop.lap == pytest.approx(50 + laps, abs=1)


def test_a_whole_class_that_charges_on_one_lap_is_not_a_slow_track():
    cars = [car(str(n), 14, {10: 400}, start_s=n) for n in range(8)]
    assert {each.stops for each in tower(field_after(race(*cars, loops=False))).values()} == {1}


def test_a_slow_lap_that_every_car_shares_is_no_stop():
    cars = [car(str(n), 28, {8: 70, 20: 90}, start_s=n) for n in range(8)]
    cars.append(car("9", 28, {8: 70, 20: 90, 26: 70}, start_s=9))
    stops = [c.stops for c in tower(field_after(race(*cars, loops=False))).values()]
    assert stops == [0] * 8 + [1]


def test_a_rejoin_counts_the_cars_that_pass_and_not_those_that_stop_too():
    """After its 70 s stop, car 0 is behind car 1, which is 30 s back and stays out."""
    plans = {"0": (0, 12), "1": (30, 6), "2": (45, 12), "3": (95, 6)}
    cars = [car(n, 60, every(12, 70, first), start_s=at_s) for n, (at_s, first) in plans.items()]
    late = [car(n, 60, every(12, 70, 6), start_s=-70 + plans[n][0]) for n in "13"]
    line = next(x for x in lines(race(cars[0], cars[2], *late)) if (x.car, x.laps) == ("0", 47))
    assert (line.place, line.rejoin.place) == (1, 2)
    assert (line.rejoin.ahead, line.rejoin.behind) == ("1", "3")


def test_a_car_that_owes_a_stop_is_not_the_favourite_for_leading():
    cars = car("1", 60, every(20, 300, 12)), car("2", 60, every(20, 300, 6), start_s=-250)
    cars = tower(field_after(race(*cars, until_s=5500), race={"duration_s": 6800}))
    assert (cars["1"].place, cars["1"].stops_left, cars["2"].stops_left) == (1, 1, 0)
    assert cars["2"].next_stop is None
    assert cars["2"].finish.win > 0.9


def test_the_leaders_due_stop_is_told_only_while_it_comes_before_the_flag():
    events = race(car("1", 60, every(12, 70)), car("2", 60, every(12, 70), start_s=9), until_s=4500)
    due_s = [leader_stop_s(field_after(events, race={"duration_s": s})) for s in (4800, 6100)]
    assert due_s == [0, pytest.approx(70, abs=10)]


def test_a_retired_car_is_out_and_passes_nobody():
    cars = car("1", 20, every(12, 70)), car("2", 40, every(12, 70), lap_s=101)
    cars = tower(field_after(race(*cars)))
    assert (cars["1"].state, cars["1"].place, cars["1"].finish.win) == ("out", 2, 0)
    assert (cars["1"].next_stop, cars["2"].rejoin.place) == (None, 1)


def test_a_red_flag_retires_nobody():
    events = [*race(car("1", 9), car("2", 9)), Clock(950, "red"), Clock(4000, "green")]
    assert {each.state for each in tower(field_after(events)).values()} == {"running"}


def test_repeats_and_a_lap_taken_back_and_given_again_change_nothing():
    events = race(*(car(str(n), 30, every(12, 70), start_s=n) for n in range(3)))
    last = [event for event in events if isinstance(event, Crossing) and event.car == "1"]
    noisy = [*events, Entry("1", "1", "A"), last[-1], last[-2], last[-1], last[-1]]
    assert tower(field_after(noisy)) == tower(field_after(events))


def test_a_penalty_of_laps_moves_the_place_and_not_the_stint():
    events = race(*(car(str(n), 30, every(12, 70), start_s=n) for n in range(3)))
    line_s = tower(field_after(events))["0"].race_time_s
    ours = tower(field_after([*events, Crossing("0", 28, line_s), Crossing("0", 29, line_s + 100)]))
    assert (ours["0"].place, ours["0"].stint_laps, ours["0"].next_stop.lap) == (3, 7, 34)


@both_feeds
def test_a_late_join_claims_nothing_until_a_stop_is_seen(loops):
    events = race(*(car(str(n), 70, every(12, 70, 9 + 3 * n)) for n in range(4)), loops=loops)
    joined = events[next(at for at, e in enumerate(events) if getattr(e, "laps", 0) == 25) :]
    ours = [line for line in lines(joined) if line.car == "0"]
    assert (ours[2].stops, ours[2].stint_laps, ours[2].next_stop) == (None, None, None)
    assert (ours[-8].laps, ours[-8].stint_laps, ours[-8].next_stop.lap) == (63, 6, 69)


def test_a_stop_during_an_outage_is_inferred():
    events = race(*(car(str(n), 30, every(12, 400), start_s=n) for n in range(3)))
    kept, is_down = [], False
    for event in events:
        is_down = 2650 < event.time_s < 3450 if isinstance(event, Clock) else is_down
        kept += [] if is_down else [event]
    ours = tower(field_after(kept))["0"]
    assert (ours.stops, ours.stops_inferred) == (2, True)


@pytest.mark.parametrize("news", [Run("6"), Clock(0, "green")])
def test_another_race_starts_from_nothing(news):
    assert tower(field_after([Run("5"), *race(car("1", 9)), news])) == {}


def test_one_wild_heartbeat_loses_nothing():
    events = race(car("1", 9))
    assert tower(field_after([*events, Clock(90_000, "green"), Clock(901, "green")]))["1"].laps == 9


def test_what_the_engineer_tells_outranks_the_laps():
    events = race(*(car(str(n), 30, every(12, 70), start_s=n) for n in range(3)))
    field = field_after(events, field={"cars": {"1": {"stint_laps": 15}}})
    assert tower(field)["1"].next_stop.lap == 39
    field.tell({"1": Rival(stint_laps=9), "0": Rival(stop_s=400)})
    assert (tower(field)["1"].next_stop.lap, tower(field)["0"].rejoin.place) == (33, 3)


def test_a_car_with_no_class_is_in_ours():
    field = field_after([Crossing("1", 1, 100)], field={"class": "GT3"})
    assert tower(field)["1"].class_name == "GT3"


@pytest.mark.parametrize(("loss_s", "verdict"), [(30, "no"), (110, "maybe"), (400, "yes")])
def test_a_stop_under_the_safety_car_may_lose_a_lap(loss_s, verdict):
    """The car is 60 s behind, and a lap behind the safety car takes 160 s."""
    field = field_after(race(car("1", 9), car("2", 9, start_s=60)))
    assert loses_lap(field, field.find("2"), loss_s) is None
    field.take(Clock(970, "sc"))
    assert loses_lap(field, field.find("2"), loss_s) == verdict


@pytest.mark.parametrize("seed", range(20))
def test_any_events_give_a_tower(seed):
    dice, time_s, events = random.Random(seed), 0.0, []
    for _ in range(250):
        time_s = max(time_s + dice.choice([0, 0.3, 30, 30, 30, 400, -45]), 0)
        number, laps = dice.choice("123"), max(int(time_s / 100) + dice.randint(-2, 2), 1)
        choices = [
            Clock(time_s, dice.choice(["green"] * 5 + ["sc", "red", "chequered"])),
            Entry(number, dice.choice([number, "x"]), dice.choice(["", "A", "B"])),
            *[PitLane(number, dice.random() < 0.5)] * (seed % 2),
            *[Crossing(number, laps, time_s)] * 6,
        ]
        events.append(dice.choice(choices))
    assert all(1 <= line.place <= line.overall <= 3 for line in lines(events))


def test_a_simulated_electric_race_is_forecast_better_than_by_rules_of_thumb():
    scores = score(electric_race(0, cars=9, end_s=3 * 3600), has_loops=False)
    share = {name: sum(outcomes) / len(outcomes) for name, outcomes in scores.items() if outcomes}
    assert share["found"] > 0.95
    assert share["rejoin green"] > share["rejoin green naive"]
    assert share["pit model"] > max(share["pit again"], share["pit longest"])
