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
