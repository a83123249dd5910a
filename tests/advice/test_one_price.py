"""A bar of the pit window, a pin's answer, its override, the reason and a what-if agree."""

import pytest

from tests.advice.wall import Wall, codes

CREW = (
    'drivers=[{name="A", max_s="2h"}, {name="B", pace=1.005, max_s="2h"}, {name="C", pace=1.015}]',
    "driving.max_continuous_s=1h",
    "driving.change_s=30",
)
HEAT = (
    "thermal={max_c=55, heat_capacity_kj_per_k=250, cooling_kw_per_k=0.3, short_circuit_kw=6000}",
)
RACES = {"alone": (), "capped": ("pit.max_kwh=20",), "drivers": CREW, "hot": (*CREW, *HEAT)}


@pytest.mark.parametrize("rules", RACES.values(), ids=RACES)
def test_a_lap_has_one_price(rules):
    wall = Wall("race.duration_s=3h", "planner.deadline_s=120", *rules)
    free = wall.hear(0, 0, 1.0)
    bars = {option.pit_lap: option for option in free.options}
    assert min(option.loss_s for option in free.options) == 0
    near = [lap for lap, bar in bars.items() if not bar.loss_laps]
    for lap in {free.pit_lap, near[0], near[-1]}:
        price_s = round(bars[lap].loss_s, 1)
        assert wall.order("what_if", lap=lap).loss_s == price_s
        ack = wall.order("pit_lap", lap=lap)
        pinned = wall.advice()
        assert (ack.loss_s, pinned.overrides[0].loss_s, pinned.pit_lap) == (price_s, price_s, lap)
        assert f"costing {price_s:.1f} s" in ack.reason
        assert f"at a cost of {price_s:.1f} s" in pinned.reason
        assert pinned.options == free.options
        assert set(codes(pinned)) <= {"extra_lap", *codes(free)}
        assert wall.order("clear").accepted
        assert wall.advice().stints == free.stints


def test_a_pin_that_loses_a_lap_says_so():
    wall = Wall()
    lap = next(option.pit_lap for option in wall.hear(0, 0, 1.0).options if option.loss_laps == 1)
    assert wall.order("what_if", lap=lap).reason.endswith("1 lap behind the plan.")
    assert wall.order("pit_lap", lap=lap).reason.endswith("costing 1 lap.")
    assert "at a cost of 1 lap" in wall.advice().reason
