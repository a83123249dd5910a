import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from advisor.errors import InputError
from advisor.stint.fitting.samples import read_samples
from advisor.stint.solvers import ATTEMPTS, run, run_in_turn
from advisor.stint.solving.audit import audit
from advisor.stint.solving.course import StintCourse, StintSpec
from advisor.stint.solving.fold import Fold
from advisor.stint.solving.optimiser import Optimiser
from advisor.stint.solving.program import StintProgram
from advisor.stint.track.circuit import read_track
from tests.stint.solves import solve


@pytest.mark.parametrize("row", [0, 7])
def test_the_reference_stints(car, shared, row):
    """A separate implementation agrees within 0.5%. The benchmark has the other rows."""
    stints = read_samples(shared / "reference/zandvoort_stints.csv").stints
    track = read_track(shared / "tracks/zandvoort_raceline.csv")
    result = solve(car, track, StintSpec(int(stints.laps[row]), stints.energy_kwh[row]), 4)
    assert result.audit.tight
    assert result.stint_s == pytest.approx(stints.stint_s[row], rel=0.005)


@pytest.mark.parametrize(
    "stint", [StintSpec(9, 18), StintSpec(1, 9), StintSpec(1, 2, "flying", "flag")]
)
def test_the_solvers_agree(car, circuit, stint):
    """Clarabel and ECOS are within 0.05%."""
    pytest.importorskip("ecos", reason="ECOS has no wheel for this platform")
    first, second = (solve(car, circuit, stint, 12, solver=each) for each in ("clarabel", "ecos"))
    assert first.stint_s == pytest.approx(second.stint_s, rel=0.0005)


@pytest.mark.parametrize(
    "stint",
    [
        StintSpec(9, 0.2),
        StintSpec(1, 0, periodic=True),
        StintSpec(1, 0.1, "flying"),
        StintSpec(1, 0.1, end="flag"),
    ],
)
def test_too_little_energy_names_the_least(car, circuit, stint):
    """That much does, and 2% less does not."""
    with pytest.raises(InputError, match="too little") as refusal:
        solve(car, circuit, stint, 25)
    least_kwh = float(re.search(r"would do is ([\d.]+) kWh", str(refusal.value))[1])
    solve(car, circuit, replace(stint, energy_kwh=least_kwh), 25)
    with pytest.raises(InputError, match="too little"):
        solve(car, circuit, replace(stint, energy_kwh=0.98 * least_kwh), 25)


def test_a_car_that_cannot_get_round_is_told_so(car_with, circuit):
    """It is not blamed on energy."""
    with pytest.raises(InputError, match="on any energy"):
        solve(car_with(max_torque_nm=5), circuit, StintSpec(1, 30), 25)


def test_a_solve_cut_short_is_not_called_optimal(advisor, examples, monkeypatch):
    """With an accuracy out of the solver's reach, the command says so and fails."""
    monkeypatch.setitem(ATTEMPTS, "clarabel", ({"tol_gap_abs": 0.0, "tol_gap_rel": 0.0},))
    files = (examples / "car.toml", examples / "circuit.toml")
    code, out, _ = advisor("stint", *files, "--energy-kwh", 3, "--step-m", 25)
    assert code == 1
    assert "NOT OPTIMAL" in out


@pytest.mark.parametrize(("later", "status"), [("optimal", "optimal"), (None, "infeasible")])
def test_almost_infeasible_is_believed_only_of_the_most_careful_attempt(later, status):
    answers = ["infeasible_inaccurate", "infeasible_inaccurate", later or "infeasible_inaccurate"]
    problem = SimpleNamespace()
    problem.solve = lambda **_: setattr(problem, "status", answers.pop(0))
    assert (run_in_turn(problem, "clarabel"), answers) == (status, [])


def test_the_audit_sees_waste_and_energy_from_nothing(car, circuit):
    """It works from the exact physics, not from the solver's word."""
    course = StintCourse(car, circuit, StintSpec(1, 3), 25)
    program = StintProgram(Fold(course))
    assert run(program.fastest(3)) == "optimal"
    exact = program.solution()
    assert audit(course, exact).tight
    assert audit(course, exact).sound
    wasteful = audit(course, replace(exact, inverter_loss_n=exact.inverter_loss_n + 36))
    assert wasteful.slack.inverter_kwh == pytest.approx(circuit.length_m * 1e-5, rel=1e-3)
    assert (wasteful.tight, wasteful.sound) == (False, True)
    assert not audit(course, replace(exact, battery_j=0.99 * exact.battery_j)).sound
    assert not audit(course, replace(exact, lethargy_s_per_m=0.99 * exact.lethargy_s_per_m)).sound


def test_a_long_stints_middle_lap_is_the_periodic_lap(car, circuit):
    """That is why single laps can make a map."""
    middle = Optimiser(car, circuit, 25).flying_lap(solve(car, circuit, StintSpec(3, 7), 25))
    periodic = solve(car, circuit, StintSpec(1, middle.used_kwh, periodic=True), 25)
    assert periodic.stint_s == pytest.approx(middle.lap_s, abs=0.01)
    assert np.all(periodic.trace.speed_kph <= periodic.trace.limit_kph + 1e-3)
