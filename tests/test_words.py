"""Figures as one would say them."""

import pytest

from advisor.notices import Kind
from advisor.words import count, duration, energy


@pytest.mark.parametrize(
    ("time_s", "words"),
    [(95, "95 s"), (119.6, "2 min"), (446, "7 min 26 s"), (7190, "2 h"), (19643, "5 h 27 min")],
)
def test_a_duration(time_s, words):
    assert duration(time_s) == words


def test_an_energy_is_in_the_cars_own_unit():
    assert (energy(0.3, lap_kwh=0.1), energy(0.3, lap_kwh=2.5)) == ("300 Wh", "0.3 kWh")


def test_one_lap_is_singular():
    assert (count(1.0, "lap"), count(2, "lap")) == ("1 lap", "2 laps")


def test_a_warning_speaks_its_figures():
    kind = Kind(code="late", text="{} is {:duration} and {:laps} late.", meaning="", remedy="")
    assert kind("Bo", 4000, 1).text == "Bo is 1 h 7 min and 1 lap late."
