"""A pit lane that shuts, a flag that follows another, and a cap under caution."""

from tests.advice.wall import Wall, codes

IMSA = "cautions.sc.pit_closed_s=360"


def flagged(*assignments, soe=0.3, flag="sc", **fields):
    wall = Wall(*assignments)
    wall.hear(5000, 40, soe, flag="green")
    return wall, wall.hear(5001, 40, soe, flag=flag, **fields)


def test_it_waits_for_the_lane_to_open_and_then_comes_in():
    assert flagged()[1].call == "box"
    wall, advice = flagged(IMSA)
    assert (advice.call, advice.pit_lap, advice.basis.pit_open) == ("stay_out", 43, False)
    assert min(option.pit_lap for option in advice.options) == 43
    wall.hear(5165, 41, 0.27)
    assert wall.hear(5330, 42, 0.24).call == "box"


def test_the_feed_outranks_the_rule():
    assert flagged(IMSA, pit_open=True)[1].call == "box"


def test_a_lane_shut_until_the_green_is_never_called_into():
    wall, _ = flagged("cautions.fcy.pit_closed_s=inf", flag="fcy", soe=0.18)
    assert wall.hear(5200, 41, 0.155).call == "stay_out"
    wall.hear(5390, 41, 0.132, lap_fraction=0.85)
    assert wall.advisor.standing.call == "stay_out"


def test_a_car_that_cannot_wait_makes_an_emergency_stop_on_its_last_lap():
    _, advice = flagged(IMSA, soe=0.125)
    assert (advice.pit_lap, codes(advice)) == (42, ["emergency_stop"])


def test_a_flag_that_is_followed_by_another_is_planned_as_both():
    alone = flagged(flag="vsc")[1]
    followed = flagged("cautions.vsc.then=sc", flag="vsc")[1]
    assert followed.total_laps < alone.total_laps


def test_a_stop_that_begins_under_the_flag_keeps_to_its_cap():
    wall, advice = flagged("cautions.code60.max_kwh=15", flag="code60", soe=0.1)
    assert advice.call == "box"
    assert 40 * (advice.charge_to_soe - advice.stints[0].soe_end) <= 15.001
    assert flagged(flag="code60", soe=0.1)[1].charge_to_soe > 0.7
    wall.hear(5250, 41, 0.075, in_pit=True)
    assert wall.hear(5260, 41, 0.09, flag="green").charge_to_soe <= 0.075 + 15 / 40 + 1e-4
