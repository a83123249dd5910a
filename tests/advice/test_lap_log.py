"""Each lap is judged against the target that the driver had for it."""

from tests.advice.wall import Wall


def test_laps_are_learnt_from_though_no_message_comes_at_the_line():
    wall, lap_s, distance, soe = Wall(), 110.0, 0.0, 1.0
    advice = wall.hear(0, 0, soe, lap_fraction=0)
    for step in range(1, 28):
        distance, soe = step * 0.27, soe - 0.27 * 1.08 * advice.target_kwh / 40
        laps, fraction = divmod(distance, 1)
        advice = wall.hear(distance * lap_s, int(laps), soe, lap_fraction=fraction) or advice
    assert advice.learnt.overshoot > 1.05
