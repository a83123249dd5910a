"""Cases that can be worked by hand."""

import numpy as np
import pytest

from advisor.stint.solving.course import StintSpec
from advisor.stint.track.lap import PitLane, Track
from tests.stint import solves

MASS_KG, G, RHO, LENGTH_M = 1350, 9.81, 1.2, 1000.0
LOSSLESS = {
    "rolling_resistance": 0,
    "gear_efficiency": 1,
    "motor_q": np.zeros((3, 3)),
    "inverter_loss_per_w": 0,
    "auxiliary_kw": 0,
    "short_circuit_kw": 1e12,
}
NO_AIR = {"drag_area_m2": 0, "lift_area_m2": 0}
NO_LANE = PitLane(speed_limit_kph=600)


def road(curvature_per_m=0.0, sin_slope=0.0, pit=NO_LANE):
    return Track("road", LENGTH_M, np.full(9, curvature_per_m), np.full(9, sin_slope), pit)


def solve(car, track, stint, step_m=10):
    return solves.solve(car, track, stint, step_m)


def lap(car, track, energy_kwh):
    return solve(car, track, StintSpec(1, energy_kwh, periodic=True))


@pytest.mark.parametrize("lift_area_m2", [0, 2.8])
def test_a_circle_is_driven_at_the_limit_of_grip(car_with, lift_area_m2):
    """mv²/R = μ(mg + ½ρ·c_lA·v²)."""
    radius_m, grip = 100, 1.7
    speed_mps = np.sqrt(grip * MASS_KG * G / (MASS_KG / radius_m - grip * RHO * lift_area_m2 / 2))
    result = lap(car_with(lift_area_m2=lift_area_m2), road(-1 / radius_m), 10)
    assert result.stint_s == pytest.approx(LENGTH_M / speed_mps, rel=1e-5)


def test_against_drag_alone_a_steady_speed_is_best(car_with):
    """E = ½ρ·c_dA·v²·L."""
    speed_mps = np.sqrt(0.3 * 3.6e6 / (RHO * 0.9 / 2 * LENGTH_M))
    result = lap(car_with(**LOSSLESS), road(), 0.3)
    assert result.stint_s == pytest.approx(LENGTH_M / speed_mps, rel=1e-5)
    assert result.trace.speed_kph == pytest.approx(3.6 * speed_mps, rel=1e-3)


def test_with_energy_to_spare_power_meets_drag(car_with):
    """ηP = ½ρ·c_dA·v³."""
    car = car_with(**LOSSLESS | {"gear_efficiency": 0.9, "max_power_kw": 100})
    speed_mps = (0.9 * 100e3 / (RHO * 0.9 / 2)) ** (1 / 3)
    assert lap(car, road(), 10).stint_s == pytest.approx(LENGTH_M / speed_mps, rel=1e-5)


@pytest.mark.parametrize("sin_slope", [0.08, 0.0, -0.2])
def test_every_loss_on_a_hill(car_with, sin_slope):
    """At a steady 30 m/s, each stage from road to cells takes its share, uphill and down."""
    v = 30.0
    load_n = MASS_KG * G * np.sqrt(1 - sin_slope**2) + RHO * 2.8 / 2 * v**2
    wheels_n = RHO * 0.9 / 2 * v**2 + 0.015 * load_n + MASS_KG * G * sin_slope
    motor_n = wheels_n / 0.98 if wheels_n > 0 else wheels_n * 0.98
    ac_w = motor_n * v + 300 + v**2 + 2e-4 * motor_n**2
    terminal_w = ac_w + 4e-8 * ac_w**2 + 3000
    cells_w = 6e6 / 2 * (1 - np.sqrt(1 - 4 * terminal_w / 6e6))
    result = lap(car_with(top_speed_kph=3.6 * v), road(sin_slope=sin_slope), 10)
    assert result.audit.used_kwh == pytest.approx(cells_w * LENGTH_M / v / 3.6e6, rel=1e-3)
    assert result.audit.balance.climbing == pytest.approx(
        MASS_KG * G * sin_slope * LENGTH_M / 3.6e6
    )
    assert result.audit.tight


def test_torque_limits_the_launch_and_grip_the_braking(car_with):
    """v² rises by 2F/m a metre, and falls by 2μg."""
    car = car_with(**LOSSLESS, **NO_AIR, max_torque_nm=200, max_power_kw=5000)
    trace = solve(car, road(), StintSpec(1, 10)).trace
    force_n, at_m = 200 * 4.375 / 0.35, trace.distance_m
    squared = 3**2 + 2 * np.minimum(force_n / MASS_KG * at_m, 1.7 * G * (LENGTH_M - at_m))
    assert trace.speed_kph == pytest.approx(3.6 * np.sqrt(squared), rel=1e-3)


@pytest.mark.parametrize("start", ["box", "flying"])
@pytest.mark.parametrize("end", ["box", "flag"])
def test_starts_and_ends(car, start, end):
    """The lane's limit holds at a box and nowhere else. The line is crossed at racing speed."""
    track = road(1 / 80, pit=PitLane(speed_limit_kph=50, exit_m=200, entry_m=100))
    racing_kph = lap(car, track, 5).trace.speed_kph[0]
    speed_kph = solve(car, track, StintSpec(1, 5, start, end)).trace.speed_kph
    leaving, arriving = speed_kph[[0, 20]], speed_kph[[-1, -11]]
    assert leaving == pytest.approx([10.8, 50] if start == "box" else racing_kph, rel=1e-3)
    assert arriving == pytest.approx([10.8, 50] if end == "box" else racing_kph, rel=1e-3)
    assert min(speed_kph[21], speed_kph[-12]) > 55


def test_the_battery_stays_within_its_limits(car_with):
    """Braking at the end cannot be spent before it, and a full battery takes no more."""
    flat = solve(car_with(), road(), StintSpec(1, 0.5)).trace.energy_kwh
    assert flat.min() == pytest.approx(0, abs=1e-6)
    assert flat[-1] > 0.01
    downhill = solve(
        car_with(usable_kwh=2, top_speed_kph=72), road(sin_slope=-0.3), StintSpec(1, 2)
    )
    assert downhill.trace.energy_kwh.max() == pytest.approx(2, abs=1e-6)
    assert downhill.trace.energy_kwh[-1] == pytest.approx(2, abs=1e-3)


def test_more_energy_is_never_slower(car, circuit):
    """It is faster until the lap is flat out, and then the same."""
    energies_kwh = np.sort(np.random.default_rng(3).uniform(0.8, 4.5, 6))
    times_s = [solve(car, circuit, StintSpec(1, e), 20).stint_s for e in (*energies_kwh, 9, 38)]
    assert np.all(np.diff(times_s[:-1]) < 0)
    assert times_s[-1] == pytest.approx(times_s[-2], abs=1e-3)
