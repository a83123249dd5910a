import numpy as np
import pytest

from advisor.conemap.checks import find_fault
from advisor.errors import InputError
from advisor.stint.fitting.fit import FitOptions, fit_map
from advisor.stint.fitting.pieces import Target
from advisor.stint.fitting.samples import Headings, read_heat, read_samples

BOX = ("box", "box")
LAP_KWH = np.geomspace(1.3, 5, 14)


def true_lap_s(energy_kwh):
    return 90 + 130 * np.exp(-1.1 * energy_kwh) + 3 / energy_kwh


@pytest.fixture
def fit(write):
    def fit(*columns, **options):
        header = "energy_kwh,lap_s" if len(columns) == 2 else "laps,energy_kwh,stint_s"
        rows = (",".join(f"{value:.4f}" for value in row) for row in zip(*columns, strict=True))
        samples = read_samples(write("rows.csv", "\n".join([header, *rows])))
        fitted = fit_map(samples, FitOptions(**options))
        assert find_fault(fitted.cone_map) is None
        return fitted

    return fit


def grid(*lengths):
    laps = np.repeat(lengths, len(LAP_KWH))
    return laps, laps * np.tile(LAP_KWH, len(lengths))


def cones(fitted):
    return len(fitted.cone_map.sets[BOX].cones)


def test_cones_are_added_until_the_tolerance_is_met(fit):
    """One fewer would not do, and the map holds between the rows too."""
    fitted = fit(LAP_KWH, true_lap_s(LAP_KWH), pit_loss_s=20)
    between = np.linspace(1.3, 5, 200)
    assert fitted.cone_map.flying_lap_s(between) == pytest.approx(true_lap_s(between), abs=0.05)
    assert fitted.cone_map.loss_s[BOX] == pytest.approx(20)
    fewer = fit(LAP_KWH, true_lap_s(LAP_KWH), target=Target(cones=cones(fitted) - 1))
    assert fitted.cone_map.error.worst_s < 0.05 < fewer.cone_map.error.worst_s


@pytest.mark.parametrize("seed", range(4))
def test_noisy_laps_give_the_trend(fit, seed):
    """Noise buys no extra cones, slow laps are left out by line, and the error stays honest."""
    random = np.random.default_rng(seed)
    energy_kwh = random.uniform(1.5, 4, 150)
    lap_s = true_lap_s(energy_kwh) + random.normal(0, 0.4, 150)
    lap_s[[10, 50, 90]] += [8, 25, 70]
    fitted = fit(energy_kwh, lap_s)
    inside = np.linspace(1.6, 3.9, 50)
    assert fitted.cone_map.flying_lap_s(inside) == pytest.approx(true_lap_s(inside), abs=0.35)
    assert fitted.left_out == (10, 50, 90)
    assert cones(fitted) <= 3
    assert fitted.cone_map.error.rmse_s == pytest.approx(0.4, abs=0.06)


def test_a_slow_lap_on_the_most_energy_is_left_out(fit):
    """As from a standing start. One that is merely no faster stays, as flat out."""
    energy_kwh = np.append(np.linspace(1.5, 2.2, 14), 3.2)
    lap_s = true_lap_s(energy_kwh) + np.random.default_rng(0).normal(0, 1.5, 15)
    for last_s, left_out in ((true_lap_s(2.2), ()), (true_lap_s(2.2) + 6, (14,))):
        assert fit(energy_kwh, np.append(lap_s[:-1], last_s)).left_out == left_out


def test_a_sharp_bend_is_followed(fit):
    """Exact laps meet the tolerance even where no smooth curve does."""
    lap_s = np.maximum(130 - 12 * LAP_KWH, 97 - LAP_KWH)
    assert fit(LAP_KWH, lap_s).cone_map.error.worst_s < 0.05


def test_three_rows_are_enough(fit):
    """In any order."""
    assert fit([3, 1.5, 2], [95, 115, 104]).cone_map.error.worst_s < 0.05


def test_a_stint_table_gives_away_its_lap_curve(fit):
    """So flying starts can be priced from stints that all began in the box."""
    laps, energy_kwh = grid(1, 4, 12)
    stint_s = 9 + (laps + 0.06) * true_lap_s((energy_kwh + 0.1) / (laps + 0.06))
    fitted = fit(laps, energy_kwh, stint_s)
    assert fitted.worst_per_lap_s < 0.05
    assert fitted.cone_map.flying_lap_s(LAP_KWH) == pytest.approx(true_lap_s(LAP_KWH), abs=0.06)
    assert fitted.cone_map.max_laps == 12


def test_a_table_that_no_lap_curve_explains_gets_free_cones(fit):
    """Mild tyre fade is followed. Strong fade is past what cones can do, and the error shows it."""
    laps, energy_kwh = grid(2, 5, 9, 14, 18, 22)
    fresh_s = 15 + laps * true_lap_s(energy_kwh / laps)
    assert fit(laps, energy_kwh, fresh_s + 0.01 * laps**2).worst_per_lap_s < 0.05
    assert 0.05 < fit(laps, energy_kwh, fresh_s + 0.08 * laps**2).worst_per_lap_s < 1


def test_noisy_stints_give_the_trend(fit):
    """And the pit loss."""
    laps, energy_kwh = grid(2, 6, 12)
    true_s = 15 + laps * true_lap_s(energy_kwh / laps)
    fitted = fit(laps, energy_kwh, true_s + np.random.default_rng(0).normal(0, 0.3 * laps**0.5))
    errors_s = fitted.cone_map.stint_s(BOX, laps, energy_kwh) - true_s
    assert np.abs(errors_s / laps).max() < 0.3
    assert fitted.cone_map.loss_s[BOX] == pytest.approx(15, abs=0.7)


def test_one_cone_is_the_least_squares_semidefinite_fit(fit):
    """No nearby semidefinite Q does better, and its RMSE hides a far larger worst error."""
    laps, energy_kwh = grid(1, 5, 10, 20)
    stint_s = 15 + laps * true_lap_s(energy_kwh / laps)
    fitted = fit(laps, energy_kwh, stint_s, target=Target(cones=1))
    (cone,) = fitted.cone_map.sets[BOX].cones
    assert (cone.p.tolist(), cone.d.tolist()) == ([0, 0, 0], [0, 1, 0])
    y, random = fitted.stints.y, np.random.default_rng(0)
    for _ in range(50):
        moved = y @ (np.eye(3) + random.normal(0, 1e-3, (3, 3)))
        errors_s = ((moved @ cone.q) * moved).sum(axis=1) / energy_kwh - stint_s
        assert np.sqrt(np.mean(errors_s**2)) > fitted.cone_map.error.rmse_s
    assert fitted.cone_map.error.worst_s == pytest.approx(np.abs(fitted.errors_s).max())
    assert fitted.worst_per_lap_s > 0.5


def test_stints_of_one_length_need_the_pit_loss(fit):
    """It is never guessed."""
    laps, energy_kwh = grid(10)
    stint_s = 15 + laps * true_lap_s(LAP_KWH)
    with pytest.raises(InputError, match="--pit-loss-s"):
        fit(laps, energy_kwh, stint_s)
    with pytest.raises(InputError, match="no time to drive"):
        fit(laps, energy_kwh, stint_s, pit_loss_s=900)
    cone_map = fit(laps, energy_kwh, stint_s, pit_loss_s=15).cone_map
    assert cone_map.flying_lap_s(2.0) == pytest.approx(true_lap_s(2.0), abs=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("energy_kwh,pace\n1,2", "it needs energy_kwh,lap_s"),
        ("energy_kwh,lap_s\n", "3 or more different"),
        ("energy_kwh,lap_s\n2,99\n2,98\n3,95", "3 or more different"),
        ("energy_kwh,lap_s\n2,99\n-3,95", "line 3: energy_kwh is -3"),
        ("energy_kwh,lap_s\n2,99000", "line 2: lap_s is 99000 .* unit"),
        ("laps,energy_kwh,stint_s\n0,2,99", "line 2: laps is 0"),
        ("energy_kwh,lap_s\n" + "2,99\n" * 10_001, "limit of 10,000 rows"),
        ("energy_kwh,stint_s\n2,99", "no column is named laps"),
        ("energy_kwh,lap_s,heat_kwh\n2,99,.1\n3,95,140\n4,93,.3", "line 3: the heat is 140 kWh"),
    ],
    ids=range(9),
)
def test_a_poor_table_is_refused(write, text, message):
    """The message says what to mend."""
    with pytest.raises(InputError, match=message):
        read_samples(write("rows.csv", text))


LAPS = {
    "lap,time_s,energy_wh\n1,110,1500\n2,100,2000\n3,95,3000": {},
    "Laps;Time;Energy used [kJ]\n1;1:50;5400\n2;1:40;7200\n3;1:35;10800": {},
    "Lap Time (ms),Consumption\n110000,1.5\n100000,2\n95000,3": {},
    "energy_kwh,lap_s\n1.5,110\n#DIV/0!,99\n2,100\n2.5,\n3,95": {},
    "energy_kwh,lap_s,Zeit,Verbrauch (Wh)\n9,9,110,1500\n9,9,100,2000\n9,9,95,3000": {
        "energy": "verbrauch",
        "time": "Zeit",
    },
    "lap,energy_kwh,lap_s\n1,1.5,110\n2,2,100\n3,3,95\nTotal,6.5,305": {},
    "E,lap_s\n1500,110\n2000,100\n3000,95": {"energy": "E", "energy_unit": "wh"},
}


@pytest.mark.parametrize("text", LAPS, ids=range(len(LAPS)))
def test_lap_tables_as_people_write_them(write, text):
    """Units are honoured, and a row that is left out gets a warning."""
    samples = read_samples(write("rows.csv", text), Headings(**LAPS[text]))
    assert samples.flying
    assert samples.stints.energy_kwh == pytest.approx([1.5, 2, 3])
    assert samples.stints.stint_s == pytest.approx([110, 100, 95])
    assert ("lines 3, 5" in "".join(samples.warnings)) == ("#DIV" in text)
    assert ("line 5, the total" in "".join(samples.warnings)) == ("Total" in text)


@pytest.mark.parametrize(("heading", "named"), [("laps", ""), ("Runden", "Runden")])
def test_times_that_grow_with_the_laps_are_of_stints(write, heading, named):
    """Whatever their heading."""
    text = f"{heading},energy_kwh,time_s\n2,3,235\n5,10,515\n9,27,870"
    samples = read_samples(write("rows.csv", text), Headings(laps=named))
    assert (samples.flying, samples.stints.laps.tolist()) == (False, [2, 5, 9])


def test_a_named_column_must_be_there(write):
    """Even an optional one."""
    with pytest.raises(InputError, match=r"no column is named Wärme \(nearest: 'Warme'"):
        read_samples(write("rows.csv", "energy_kwh,lap_s,Warme\n"), Headings(heat="Wärme"))


@pytest.mark.parametrize(
    "text",
    [
        "energy_kwh,lap_s,Heat (Wh)\n1.5,110,50\n2,100,\n3,95,300",
        "laps,energy_kwh,stint_s,heat_kwh\n2,3,235,0.1\n5,10,515,-\n9,27,870,2.7",
    ],
)
def test_a_heat_column_gives_the_heat_of_a_lap(write, text):
    """A row with no heat keeps its time."""
    fitted = fit_map(read_samples(write("rows.csv", text)), FitOptions(pit_loss_s=15))
    assert len(fitted.stints) == 3
    assert np.array(fitted.cone_map.lap_heat) == pytest.approx(np.array([[1.5, 0.05], [3, 0.3]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [("energy_kwh\n1", "no column is named heat_kwh"), ("energy_kwh,heat_kwh\n", "no rows")],
)
def test_a_poor_heat_table_is_refused(write, text, message):
    """It never gives a map with no heat in silence."""
    with pytest.raises(InputError, match=message):
        read_heat(write("heat.csv", text))


def test_a_real_cars_laps_give_a_map(shared):
    """The eco car's first lap is off the curve."""
    fitted = fit_map(read_samples(shared / "loggers/eco_car_laps.csv"), FitOptions())
    assert (fitted.left_out, len(fitted.stints)) == ((0,), 14)
    assert fitted.cone_map.min_kwh_per_lap == pytest.approx(6.65e-3, abs=1e-5)
    assert fitted.cone_map.error.rmse_s < fitted.stints.stint_s.std() / 2
