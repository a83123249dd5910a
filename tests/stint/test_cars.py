import numpy as np
import pytest

from advisor.errors import InputError
from advisor.stint.car.motor import fit_motor
from advisor.stint.car.spec import read_car

METRES_PER_RADIAN = 0.08
Q = np.diag([300, 1.0, 2e-4])


def motor_rows(torques_nm, form="{:.8f}", whole=1):
    for rpm in range(1000, 9000, 1000):
        for torque_nm in torques_nm:
            y = np.array([1, rpm * np.pi / 30 * METRES_PER_RADIAN, torque_nm / METRES_PER_RADIAN])
            shaft_w, loss_w = y[1] * y[2], y @ Q @ y
            efficiency = shaft_w / (shaft_w + loss_w) if shaft_w > 0 else 1 + loss_w / shaft_w
            yield f"{rpm},{torque_nm},{form.format(whole * efficiency)}"


@pytest.mark.parametrize(
    "rows",
    [
        [*motor_rows([-900, -300, -50, 50, 300, 900])],
        [*motor_rows([50, 300, 900])],
        [*motor_rows([50, 300, 900], whole=100)],
        [*motor_rows([50, 300, 900], "{:.6f} %", whole=100)],
        ["0,300,0", "4000,0,0", "9000,900,NaN", "9000,1000,", *motor_rows([50, 300, 900])],
    ],
    ids=["both ways", "driving only", "percent", "percent signs", "with the envelope's gaps"],
)
def test_the_fit_finds_the_matrix_behind_a_map(write, rows):
    """Each usual form of an efficiency map gives the same losses."""
    fit = fit_motor(
        write("m.csv", "\n".join(["rpm,torque_nm,efficiency", *rows])), METRES_PER_RADIAN
    )
    unit = np.sqrt(np.diag(Q))
    assert fit.q / np.outer(unit, unit) == pytest.approx(np.eye(3), abs=1e-3)
    assert fit.normalised_rmse < 1e-5


def test_losses_that_are_not_quadratic_still_give_a_convex_fit(examples):
    """And the error that this costs is reported."""
    car = read_car(examples / "car_with_motor_table.toml")
    assert np.linalg.eigvalsh(car.motor_q)[0] > -1e-9
    assert 0.01 < car.motor_fit.normalised_rmse < 0.03


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rpm,efficiency\n1,1", "no column is named torque_nm"),
        ("rpm,torque_nm,efficiency\n1000,100,0.9", "3 or more speeds"),
        ("rpm,torque_nm,efficiency\n", "3 or more speeds"),
        ("rpm,torque_nm,efficiency\n1,1,0.9\n2,2,0.9\n3,3,93", "line 4: efficiency is 93"),
    ],
)
def test_a_poor_efficiency_map_is_refused(write, text, message):
    """The message says what it lacks."""
    with pytest.raises(InputError, match=message):
        fit_motor(write("m.csv", text), METRES_PER_RADIAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass_kg", "mas_kg", "did you mean chassis.mass_kg"),
        ("mass_kg = 1350", "mass_kg = 1.35", "chassis.mass_kg"),
        ("grip = 1.7", "grip = nan", "chassis.grip"),
        ("grip = 1.7", "grip = true", "chassis.grip"),
        ("gear_efficiency = 0.98", "gear_efficiency = 98", "motor.gear_efficiency"),
        ("2e-4]]", "-2e-4]]", "positive semidefinite"),
        ("[0, 1.0, 0]", "[0, 1.0, 0.01]", "symmetric"),
        ("\nloss_matrix", "\n#", "exactly one of"),
        ("\nloss_matrix =", '\nefficiency_map = "absent.csv" #', "absent.csv: cannot read"),
    ],
)
def test_a_slip_in_the_car_names_its_key(write, examples, old, new, message):
    """No slip reaches the solver."""
    with pytest.raises(InputError, match=message):
        read_car(write("car.toml", (examples / "car.toml").read_text().replace(old, new)))
