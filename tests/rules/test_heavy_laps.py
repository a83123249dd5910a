"""A driver who is over the target near the end of a stint."""

import pytest

from tests.advice.wall import Wall, codes


@pytest.mark.parametrize(
    ("start_soe", "share", "pit_lap"),
    [(0.52, 1.0, 48), (0.52, 1.1, 47), (0.54, 1.1, 48), (0.54, 1.2, 47)],
)
def test_the_car_passes_the_pit_only_if_laps_like_the_last_reach_it_again(
    start_soe, share, pit_lap
):
    wall, time_s, soe = Wall(), 5000, start_soe
    for lap in range(40, 46):
        advice = wall.hear(time_s, lap, soe)
        assert advice.pit_lap == 48
        time_s += advice.target_lap_s
        soe -= advice.target_kwh / 40 * (share if lap == 45 else 1)
    assert wall.hear(time_s, 46, soe).pit_lap == pit_lap


def test_a_last_stop_on_the_reserve_comes_before_counting_on_the_driver_to_save():
    wall, time_s, soe = Wall("race.finish=lap"), 20890, 0.545
    for lap in range(160, 166):
        wall.hear(time_s, lap, soe, in_pit=False)
        time_s, soe = time_s + 100, soe - 0.07
    advice = wall.hear(time_s, 166, soe, in_pit=False)
    assert (advice.call, codes(advice)[0]) == ("box", "in_reserve")


@pytest.mark.parametrize("share", [1.0, 1.05, 1.2])
@pytest.mark.parametrize("cut_by", ["joining", "a flag"])
def test_a_heavy_part_of_a_lap_moves_the_plan_before_any_whole_lap_is_seen(cut_by, share):
    wall, (first, last) = Wall(), (0.2, 1.0) if cut_by == "joining" else (0.0, 0.8)
    advice = wall.hear(1000 + 100 * first, 9, 0.6, lap_fraction=first, flag="green")
    lap_soe = share * advice.target_kwh / 40
    for step in range(round(50 * first) + 1, 51):
        place, flag = step / 50, "green" if step / 50 <= last else "sc"
        soe = 0.6 - (min(place, last) - first) * lap_soe
        wall.hear(1000 + 100 * place, 9 + int(place), soe, lap_fraction=place % 1, flag=flag)
    least_kwh = wall.advisor.learner.knowledge().least_lap_kwh
    assert least_kwh == (pytest.approx(40 * lap_soe, rel=0.03) if share > 1.1 else None)


def test_under_a_flag_that_may_be_stuck_a_clock_finish_is_planned_at_racing_pace():
    wall, lap_soe = Wall("race.finish=clock"), 2.3 / 40
    for lap in range(3):
        flag = "sc" if lap else "green"
        advice = wall.hear(21100 + 100 * lap, 168 + lap, 0.31 - lap_soe * lap, flag=flag)
    assert advice.basis.soe - 3 * lap_soe < 0.05 < advice.basis.soe - 2 * lap_soe
    assert advice.stops_left == 1
