"""Calls that do not flicker."""

from advisor.simulation.contest import pit_lap_changes
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading
from tests.advice.wall import Wall, codes, race


def drifted(*assignments):
    """A lap that uses 0.7 kWh too much, which makes an earlier stop a little better."""
    wall = Wall("race.finish=clock", "planner.learn=false", *assignments)
    first = wall.hear(5000, 40, 0.0575 + 4 * 2.29 / 40)
    return first, wall.hear(5096, 41, 0.0575 + (3 * 2.29 - 0.7) / 40)


def test_the_standing_pit_lap_is_kept_within_the_margin():
    first, kept = drifted("planner.switch_margin_s=10")
    assert kept.pit_lap == first.pit_lap
    assert min(kept.options, key=lambda option: option.loss_s).pit_lap != kept.pit_lap
    assert (kept.solver.status, kept.plan_changed) == ("optimal", False)


def test_past_the_margin_it_moves_and_says_why():
    first, moved = drifted("planner.switch_margin_s=0")
    assert moved.pit_lap == first.pit_lap - 1
    assert moved.plan_changed
    assert moved.reason.startswith("The last lap used 0.7 kWh more than planned: box on lap 43")


def after_a_jump_in_energy(fraction, **news):
    """`box` stands, and then the gauge shows that the car has plenty."""
    wall = Wall()
    assert wall.hear(5000, 40, 0.1, lap_fraction=fraction, flag="green", in_pit=False).call == "box"
    for tenth in range(1, 60):
        wall.hear(5000 + tenth / 10, soe=0.9, lap_fraction=fraction)
    assert wall.advisor.standing.basis.soe > 0.8
    return wall.hear(5006, lap_fraction=fraction, **news) or wall.advisor.standing


def test_box_is_reversed_early_in_the_lap_but_not_late():
    assert after_a_jump_in_energy(0.35).call == "stay_out"
    assert after_a_jump_in_energy(0.6).call == "box"


def test_a_closing_lane_reverses_box_however_late():
    assert after_a_jump_in_energy(0.6, pit_open=False).call == "stay_out"


def test_box_stands_past_the_last_moment_to_call_it():
    wall = Wall()
    assert wall.hear(5000, 40, 0.115, flag="green", in_pit=False).call == "box"
    assert wall.hear(5093, soe=0.062, lap_fraction=0.93, flag="fcy").call == "box"


def test_a_missed_entry_is_planned_for():
    wall = Wall()
    assert wall.hear(5000, 40, 0.115, in_pit=False).call == "box"
    advice = wall.hear(5100, 41, 0.09, in_pit=False)
    assert (advice.call, advice.pit_lap) == ("box", 42)
    assert advice.reason.startswith("The stop was missed")


def test_a_noisy_race_changes_its_pit_lap_less_than_once_a_stint():
    car, advices = race(truth=Truth(time_noise=0.005, energy_noise=0.03), seed=3)
    assert pit_lap_changes(advices) < car.stops


def test_go_stands_while_the_car_drives_down_the_pit_lane():
    wall = Wall()
    target_soe = wall.hear(5000, 40, 0.3, in_pit=True, flag="green").charge_to_soe
    assert wall.hear(5330, 40, target_soe).call == "go"
    for step in range(1, 5):
        flag = "sc" if step == 4 else "green"
        assert wall.hear(5330 + 5 * step, 40, target_soe - 0.0007 * step, flag=flag).call == "go"


def test_with_no_pit_signal_a_called_stop_is_not_said_to_be_missed():
    wall = Wall()
    assert wall.hear(5000, 40, 0.115).call == "box"
    assert wall.hear(5105, 41, 0.058).reason.startswith(
        "No charge is seen yet: if the car did not stop"
    )


def test_with_no_pit_signal_the_alarm_waits_until_the_car_is_seen_to_drive_on():
    wall = Wall()
    assert wall.hear(5000, 40, 0.115).call == "box"
    unsure = wall.hear(5105, 41, 0.058)
    assert codes(unsure) == ["stop_not_seen"]
    assert "If the car stayed out: Save all the energy it can" in unsure.warnings[0].text
    assert codes(wall.hear(5111, 41, 0.058)) == ["stop_not_seen"]
    assert codes(wall.hear(5125, 41, 0.048)) == ["cannot_reach_pit"]


def test_a_car_that_stops_on_every_lap_is_given_its_charge_with_no_pit_signal():
    wall, time_s = Wall("battery.capacity_kwh=2.5", "battery.reserve_kwh=0.1"), 0.0
    advice = wall.hear(time_s, 0, 1.0)
    for lap in range(1, 5):
        stint = advice.stints[0]
        time_s += stint.stop_s + stint.drive_s
        advice = wall.hear(time_s, lap, stint.soe_end)
        assert (advice.call, advice.pit_lap, codes(advice)) == (
            "charge",
            lap + 1,
            ["stop_not_seen"],
        )
    assert wall.advisor.state.stops_done == 3


def test_a_once_a_lap_feed_is_not_stale_during_a_called_stop():
    wall = Wall()
    wall.hear(4900, 39, 0.172, in_pit=False)
    assert wall.hear(5000, 40, 0.115, in_pit=False).call == "box"
    assert wall.advisor.tick(5000 + 106 + 440) == []
    assert wall.advisor.tick(5000 + 900) == ["stale"]


def test_nor_is_it_when_the_race_is_played_fast():
    wall = Wall()
    for lap in range(8):
        reading = Reading(race_time_s=4300 + 100 * lap, laps=33 + lap, soe=0.515 - lap * 0.0572)
        wall.advisor.observe(reading, 5 * lap)
        advice = wall.advisor.advise(5 * lap)
    assert advice.call == "box"
    assert wall.advisor.tick(35 + 546 / 20) == []


def test_a_stop_between_two_messages_starts_a_new_stint():
    wall = Wall()
    assert wall.hear(5000, 40, 0.115).call == "box"
    assert wall.hear(5540, 41, 0.97).reason.startswith("New stint")
