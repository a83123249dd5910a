from dataclasses import astuple

import numpy as np
import pytest

from advisor.errors import InputError
from advisor.stint.car.efficiency import Reach, read_efficiency_map
from advisor.stint.car.motor import fit_motor
from advisor.stint.car.spec import read_car

METRES_PER_RADIAN = 0.08
Q = np.diag([300, 1.0, 2e-4])


MOTOR = Reach(10_000, 1000)


def fitted(path, motor=MOTOR):
    return fit_motor(read_efficiency_map(path, motor), METRES_PER_RADIAN)


def assert_is_the_matrix(fit):
    unit = np.sqrt(np.diag(Q))
    assert fit.q / np.outer(unit, unit) == pytest.approx(np.eye(3), abs=1e-3)
    assert fit.normalised_rmse < 1e-5


def efficiency(rpm, torque_nm):
    y = np.array([1, rpm * np.pi / 30 * METRES_PER_RADIAN, torque_nm / METRES_PER_RADIAN])
    shaft_w, loss_w = y[1] * y[2], y @ Q @ y
    if shaft_w == 0:
        return 0
    return shaft_w / (shaft_w + loss_w) if shaft_w > 0 else 1 + loss_w / shaft_w


def grid(corner, speeds=(1000, 4000, 8000), torques=(50, 300, 900), per=(1, 1), turned=False):
    """`per` holds the rpm and the Nm in one of the grid's units."""
    rows = [[corner, *(torque / per[1] for torque in torques)]]
    rows += [[rpm / per[0], *(100 * efficiency(rpm, t) for t in torques)] for rpm in speeds]
    rows = zip(*rows, strict=True) if turned else rows
    return "\n".join(",".join(map(str, row)) for row in rows)


def motor_rows(torques_nm, form="{:.8f}", whole=1):
    for rpm in range(1000, 9000, 1000):
        for torque_nm in torques_nm:
            yield f"{rpm},{torque_nm},{form.format(whole * efficiency(rpm, torque_nm))}"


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
    assert_is_the_matrix(fitted(write("m.csv", "\n".join(["rpm,torque_nm,efficiency", *rows]))))


FORMS = {
    "speeds down": grid("Speed : Torque"),
    "speeds across": grid("Torque \\ Speed", turned=True),
    "labelled the other way": grid("rpm/Nm", turned=True),
    "no label": grid(""),
    "no label, speeds across": grid("", turned=True),
    "four quadrants": grid("", (-8000, -1000, 0, 1000, 4000, 8000), (-900, -50, 0, 50, 300, 900)),
    "reverse only": grid("", (-8000, -4000, -1000), (-900, -300, -50)),
    "other units": grid("Speed (rad/s) : Torque (lb-ft)", per=(30 / np.pi, 1.3558179483)),
    "decimal commas": "Motor 1\n\n" + grid("").replace(",", ";").replace(".", ","),
    "people's names": "\n".join(["Speed(rpm),Torque(nm),Eff [%]", *motor_rows([50, 300, 900])]),
    "rows in other units": "Torque (lb-ft),Motor speed (rad/s),Efficiency\n"
    + "\n".join(
        f"{nm / 1.3558179483},{rpm * np.pi / 30},{efficiency(rpm, nm)}"
        for rpm in (1000, 4000, 8000)
        for nm in (50, 300, 900)
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_grids_names_and_units_give_the_same_matrix(write, name):
    """With no warning while the motor keeps to the table."""
    fit = fitted(write("m.csv", FORMS[name]))
    assert_is_the_matrix(fit)
    assert list(fit.warnings(Reach(8500, 950))) == []


def test_where_size_cannot_tell_a_grids_sides_its_corner_does(write):
    """As for a hub motor, with as many Nm as rpm."""
    hub, sides = Reach(1200, 1200), ((500, 800, 1100), (200, 600, 1200))
    assert_is_the_matrix(fitted(write("m.csv", grid("rpm/Nm", *sides)), hub))
    assert_is_the_matrix(fitted(write("m.csv", grid("Nm/rpm", *sides, turned=True)), hub))
    with pytest.raises(InputError, match="either side"):
        fitted(write("m.csv", grid("", *sides)), hub)


@pytest.mark.parametrize("run", [Reach(9000, 900), Reach(8000, 1040)])
def test_running_outside_the_table_gets_a_warning(write, run):
    """In speed or in torque."""
    (warning,) = fitted(write("m.csv", grid(""))).warnings(run)
    assert f"ends at 8,000 rpm and 900 Nm. It reaches {run.rpm:,} rpm" in warning


def test_a_spoilt_cell_costs_its_row(write):
    """And the warning names the line."""
    rows = ["rpm,torque_nm,efficiency", "#DIV/0!,5,0.9", "900,5,", *motor_rows([50, 300, 900])]
    fit = fitted(write("m.csv", "\n".join(rows)))
    assert_is_the_matrix(fit)
    assert "lines 2, 3" in next(fit.warnings(Reach(1, 1)))


@pytest.mark.parametrize(
    ("name", "points", "reach"),
    [("motor_long", 50, (5000, 250)), ("motor_grid", 2400, (8421.4, 255.6))],
)
def test_real_motor_maps_are_read(shared, name, points, reach):
    """Neither is near a quadratic, and a warning says so."""
    fit = fitted(shared / f"loggers/{name}.csv")
    assert len(fit.loss_w) == points
    assert astuple(fit.table.reach) == pytest.approx(reach, abs=0.1)
    assert "poor" in next(fit.warnings(fit.table.reach))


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
        (",20,40,60\n1000,90,94,93\n9000,90,940,93", "at 9000 rpm and 40 Nm is 940"),
    ],
)
def test_a_poor_efficiency_map_is_refused(write, text, message):
    """The message says what it lacks."""
    with pytest.raises(InputError, match=message):
        fitted(write("m.csv", text))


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
