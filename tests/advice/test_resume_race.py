"""`resume_race` undoes a new race, however that began."""

import msgpack
import pytest

from tests.advice.wall import Wall


@pytest.fixture
def wall():
    """Six laps into a race, 3% slower than the map, with the reserve set."""
    wall = Wall('drivers=[{name="A"}, {name="B"}]')
    for lap in range(7):
        wall.hear(103 * lap, lap, 1 - 0.06 * lap)
    assert wall.order("reserve", kwh=1.5).accepted
    wall.advice()
    return wall


def by_command(wall):
    wall.order("new_race")
    wall.hear(721, 7, 0.58)
    return 824, 8


def by_the_clock(wall):
    for lap in range(3):
        wall.now_s = 650 + 103 * lap
        wall.hear(103 * lap, lap, 0.64 - 0.06 * lap)
    wall.now_s += 103
    return 309, 3


@pytest.mark.parametrize("restart", [False, True], ids=["", "after a restart"])
@pytest.mark.parametrize(("begin", "laps"), [(by_command, 8), (by_the_clock, 9)])
def test_the_race_goes_on_with_its_overrides_clocks_and_learning(wall, begin, laps, restart):
    learnt = wall.advisor.standing.learnt
    next_s, next_lap = begin(wall)
    assert wall.advisor.standing.overrides == ()
    if restart:
        plain = msgpack.unpackb(msgpack.packb(wall.advisor.snapshot()))
        wall.advisor = type(wall.advisor)(wall.advisor.settings, wall.advisor.cone_map)
        wall.advisor.restore(plain)
    assert wall.order("resume_race").accepted
    assert wall.advice().learnt.pace == learnt.pace > 1.01
    advice = wall.hear(next_s, next_lap, 1 - 0.06 * laps)
    assert (advice.basis.laps, advice.basis.stops_done) == (laps, 0)
    assert advice.basis.race_time_s == pytest.approx(103 * laps, abs=35)
    assert [(each.action, each.value) for each in advice.overrides] == [("reserve", 1.5)]
    assert advice.drivers[0].driven_s == pytest.approx(103 * laps, abs=35)
    assert [lap.number for lap in wall.advisor.record.laps] == list(range(1, laps + 1))


def test_a_second_new_race_on_the_grid_does_not_push_the_race_out(wall):
    wall.order("new_race")
    wall.order("new_race")
    assert "6 laps" in wall.order("resume_race").reason


def test_with_no_earlier_race_nothing_changes(wall):
    standing = wall.advisor.standing
    assert "no earlier race" in wall.order("resume_race").reason
    assert (wall.advisor.standing, wall.advisor.state.laps) == (standing, 6)


def test_a_withdrawn_call_lists_only_the_commands_in_force(wall):
    wall.order("pit_lap", lap=9)
    wall.order("charger", kw=200)
    reserve = wall.advice().overrides[-1]
    wall.now_s += 3000
    wall.advisor.tick(wall.now_s)
    assert wall.advice().call == "none"
    wall.order("clear", override="pit_lap")
    wall.order("clear", override="charger")
    advice = wall.advice()
    assert (advice.call, advice.overrides, advice.assumptions) == ("none", (reserve,), ())
