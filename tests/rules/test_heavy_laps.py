"""A driver who is over the target near the end of a stint."""

import pytest

from tests.advice.wall import Wall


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
