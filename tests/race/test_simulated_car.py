"""The tracker agrees with the simulated car at every message of a race with cautions."""

import math

import pytest

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.world import Truth
from advisor.telemetry.reading import Reading

CAUTIONS = [Period(500, 650, "fcy"), Period(1500, 2100, "sc"), Period(2500, 2900, "red")]


@pytest.mark.parametrize("step_s", [math.inf, 4])
@pytest.mark.parametrize("unsent", [{}, {"lap_fraction": None}])
def test_the_state_is_the_cars_own(unsent, step_s):
    rules = {"service_s": 20, "min_stop_s": 90, "min_stops": 3}
    settings = Settings.model_validate({"race": {"duration_s": 4000}, "pit": rules})
    cone_map = load_map("zandvoort")
    advisor = Advisor(settings, cone_map)
    car = Car(settings, cone_map, Truth(pace=1.02, thirst=1.06), CAUTIONS)
    while not car.finished:
        advisor.observe(Reading(**car.message() | unsent), car.race_time_s)
        state = advisor.state
        assert (state.laps, state.soe, state.soe_error, state.notices) == (car.laps, car.soe, 0, ())
        assert (state.pit is not None, state.stops_done) == (car.in_pit, car.stops)
        assert state.stint_start_s == car.stint_start_s
        if advice := advisor.advise(car.race_time_s):
            car.obey(advice)
        car.step(step_s)
    assert car.stops >= 3
