"""What a calibration finds in simulated practice, against the simulated car's truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from advisor.calibration.forecast import Forecast
from advisor.errors import InputError
from advisor.simulation.cautions import Period
from benchmarks.calibration import CARS, calibrated, forecast_error_pct
from benchmarks.practice import NOISY, Run, garage_car, practise, three_paces

HEAT = "lap_heat=[[2, 0.06], [3, 0.16], [4, 0.3], [5, 0.48]]"
TWO_DRIVERS = 'drivers=[{name="A"}, {name="B", pace=1.03}]'


def gt_log(runs=None, *rules, step_s=2, **options):
    car = garage_car("gt", *rules)
    return list(practise(*car, runs or three_paces(*car), step_s=step_s, **options))


@cache
def usual_log():
    return gt_log()


def figures(rows, *assignments, name="gt"):
    calibration, _ = calibrated(name, rows, *assignments)
    return {estimate.key: estimate for estimate in calibration.estimates}


def notes(rows, *assignments):
    return " ".join(Forecast.of(*calibrated("gt", rows, *assignments)).notes)


def without(rows, *names):
    return [{key: value for key, value in row.items() if key not in names} for row in rows]


def only_changes(rows, *names):
    def state(row):
        return [row[name] for name in names]

    pairs = zip([None, *rows], rows, strict=False)
    return [row for before, row in pairs if before is None or state(row) != state(before)]


def changed(rows, name, change):
    return [row | {name: change(index, row)} for index, row in enumerate(rows)]


def holds(estimate, truth):
    return estimate.source == "measured" and abs(estimate.value - truth) < 3 * estimate.error


@pytest.mark.parametrize("name", CARS)
def test_two_charges_and_three_paces_forecast_the_true_car_to_half_a_percent(name):
    car = garage_car(name)
    rows = list(practise(*car, three_paces(*car), step_s=2 if name == "road" else 1, seed=100))
    assert abs(forecast_error_pct(name, rows)) < 0.5


FEEDS = {
    "no pit signals": lambda rows: without(rows, "in_pit", "charging", "lap_fraction", "flag"),
    "only charging": lambda rows: without(rows, "in_pit"),
    "every ten seconds": lambda rows: rows[::5],
    "whole percent": lambda rows: changed(rows, "soe", lambda _, row: round(row["soe"], 2)),
    "spikes": lambda rows: changed(rows, "soe", lambda i, row: row["soe"] * (i % 97 != 5)),
    "plug left in": lambda rows: changed(rows, "charging", lambda _, row: row["in_pit"]),
    "in_pit spans the lane": lambda rows: changed(
        rows, "in_pit", lambda i, _: any(row["in_pit"] for row in rows[max(i - 4, 0) : i + 5])
    ),
    "line after the box": lambda _: gt_log(truth=replace(NOISY, line_after_box=True)),
    "a countdown": lambda rows: without(
        changed(rows, "remaining_s", lambda _, row: 9000 - row["race_time_s"]), "race_time_s"
    ),
    "a clock that starts again": lambda rows: changed(
        rows, "race_time_s", lambda _, row: row["race_time_s"] % 3500
    ),
    "rows sent twice and late": lambda rows: [
        each for i, row in enumerate(rows) for each in (row, rows[max(i - 3, 0)])
    ],
}


@pytest.mark.parametrize("feed", FEEDS)
def test_other_feeds_forecast_as_well(feed):
    assert abs(forecast_error_pct("gt", FEEDS[feed](usual_log()))) < 0.5


@pytest.mark.parametrize("names", [("laps",), ("laps", "in_pit", "charging")])
def test_a_slow_feed_scales_the_configs_charge_curve(names):
    rows = gt_log(truth=replace(NOISY, charger=0.8), step_s=1)
    rows = only_changes(rows if len(names) > 1 else without(rows, "in_pit", "charging"), *names)
    config = ("map=gt.msgpack", "charger.curve=[[0,350],[0.6,350],[0.8,220],[1.0,70]]")
    found = figures(rows, *config, "pit.service_s=20")
    assert found["charger.curve"].source == "scaled"
    assert found["charger.curve"].value[0][1] == pytest.approx(280, rel=0.05)
    assert found["map.lap_curve"].source == "measured"
    assert "cannot show a taper" in notes(rows, *config)


@pytest.mark.parametrize("name", ["gt", "oval"])
def test_a_line_that_is_noticed_late_does_not_make_a_lap_slow(name):
    car = garage_car(name)
    rows = without(practise(*car, three_paces(*car), step_s=4), "lap_fraction")
    assert not calibrated(name, rows)[0].paces.left_out


def test_two_lap_stints_give_a_map_from_their_in_laps_and_out_laps():
    car = garage_car("ring")
    runs = [Run(kwh, 2, 1.0) for kwh in (38, 38, 32, 28, 28)]
    calibration, settings = calibrated("ring", list(practise(*car, runs, step_s=4)))
    curve, loss, *_ = calibration.estimates
    assert (curve.source, loss.source) == ("measured", "kept")
    for kwh in (29, 33, 37):
        ours, true = (
            2 * each.flying_lap_s(kwh) + each.loss_s["box", "box"]
            for each in (calibration.cone_map, car[1])
        )
        assert ours == pytest.approx(true, rel=0.01)
    assert "in-laps and out-laps were fitted" in Forecast.of(calibration, settings).notes[0]


def test_each_figure_is_within_its_uncertainty_of_the_truth():
    found, (_, true_map) = figures(usual_log()), garage_car("gt")
    assert holds(found["map.pit_loss_s"], 28)
    assert holds(found["pit.service_s"], 20)
    kwh, lap_s = np.transpose(found["map.lap_curve"].value)
    assert lap_s == pytest.approx(true_map.flying_lap_s(kwh), abs=3 * found["map.lap_curve"].error)
    power_kw = np.interp([0.3, 0.55, 0.7, 0.9], *np.transpose(found["charger.curve"].value))
    assert power_kw == pytest.approx([350, 350, 285, 145], rel=0.03)


def test_slow_laps_are_left_out_and_listed():
    rows = gt_log(slow_laps=(4, 17, 18, 40), cautions=[Period(3000, 3100, "sc")])
    whys = {each.lap.number: each.why for each in calibrated("gt", rows)[0].paces.left_out}
    assert {lap for lap, why in whys.items() if why == "slow"} == {4, 17, 18, 40}
    assert "under a flag" in whys.values()
    assert abs(forecast_error_pct("gt", without(rows, "flag"))) < 0.5


def test_laps_at_one_energy_scale_the_map_and_ask_for_others():
    rows = gt_log([Run(3.6, 12)], truth=replace(NOISY, pace=1.04))
    calibration, _ = calibrated("gt", rows, "map=gt.msgpack", "pit.service_s=33")
    sources = [each.source for each in calibration.estimates]
    assert sources == ["scaled", "kept", "kept", "kept", "measured"]
    assert [each.value for each in calibration.estimates[1:4]] == [28, 33, 304]
    true_s = 1.04 * garage_car("gt")[1].flying_lap_s([2.5, 3.6])
    assert calibration.cone_map.flying_lap_s([2.5, 3.6]) == pytest.approx(true_s, rel=0.006)
    said = notes(rows, "map=gt.msgpack")
    assert "was scaled" in said
    assert "4 laps on about 3.01 kWh a lap and 4 laps on about 4.33 kWh" in said


def test_one_pace_scales_even_another_cars_map():
    car = garage_car("kart")
    calibration, _ = calibrated("kart", list(practise(*car, [Run(0.1, 15)])))
    true_s = float(car[1].flying_lap_s(0.1))
    assert calibration.cone_map.flying_lap_s(0.1) == pytest.approx(true_s, rel=0.01)


def test_it_says_when_the_best_pace_was_not_driven():
    hard = [Run(4.8, 11, 1.0), Run(4.0, 12, 1.0), Run(3.3, 12)]
    assert "best race pace lies outside" in notes(gt_log(hard))
    assert "best race pace" not in notes(usual_log())


def test_drivers_are_measured_against_the_first():
    runs = [Run(4.3, 6), Run(2.9, 8, 1.0), Run(2.9, 10, driver="B"), Run(2.2, 10)]
    rows = changed(gt_log(runs, TWO_DRIVERS), "driver", lambda _, row: row["driver"].lower())
    listed = 'drivers=[{name="A"}, {name="B"}, {name="C", pace=1.1}]'
    calibration, settings = calibrated("gt", rows, listed)
    found = {estimate.key: estimate for estimate in calibration.estimates}
    assert holds(found["drivers.B.pace"], 1.03)
    assert [driver.pace for driver in settings.drivers] == [1, found["drivers.B.pace"].value, 1.1]
    assert [driver.name for driver in calibrated("gt", rows)[1].drivers] == ["a", "b"]


def test_a_driver_who_shared_no_pace_is_not_guessed_at():
    runs = [Run(4.3, 10, 1.0), Run(2.4, 10, driver="B")]
    assert figures(gt_log(runs, TWO_DRIVERS))["drivers.B.pace"].source == "kept"


def test_tyre_wear_is_not_taken_for_a_slow_car():
    wear = "tyres.wear_s_per_lap=0.3"
    cone_map = calibrated("gt", gt_log(None, wear), wear)[0].cone_map
    assert cone_map.flying_lap_s(3.0) == pytest.approx(
        garage_car("gt")[1].flying_lap_s(3.0), abs=0.6
    )


def test_a_swap_is_timed():
    rules = ("charger.swap_s=35", "pit.service_s=10")
    car = garage_car("kart", *rules)
    rows = list(practise(*car, three_paces(*car)))
    assert holds(figures(rows, "charger.swap_s=0", rules[1], name="kart")["charger.swap_s"], 35)


def test_thermal_constants_are_found_and_derating_is_not_taken_for_a_weak_charger():
    pack = "heat_capacity_kj_per_k=400, cooling_kw_per_k=0.5, short_circuit_kw=6000"
    config = f"thermal={{max_c=44, {pack}, {HEAT}}}"
    truth = replace(NOISY, heat_capacity=0.8, cooling=1.3, box_cooling=0.7, charge_heating=1.25)
    rows = gt_log(None, config, truth=truth)
    assert max(row["battery_c"] for row in rows) >= 44
    found = figures(rows, config)
    true = {"heat_capacity_kj_per_k": 320, "cooling_kw_per_k": 0.65, "short_circuit_kw": 4800}
    for key, value in (true | {"box_cooling_kw_per_k": 0.35}).items():
        assert found[f"thermal.{key}"].value == pytest.approx(value, rel=0.12)
    charger = found.get("charger.curve") or found["charger.power_kw"]
    assert np.max(charger.value) == pytest.approx(350, rel=0.04)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: without(rows, "soe"), "telemetry.soe.key"),
        (lambda rows: without(rows[:400], "laps"), "telemetry.laps.key"),
        (lambda rows: rows[:150], "fewer than three flying laps"),
    ],
)
def test_a_log_that_shows_nothing_is_refused_for_what_it_lacks(spoil, words):
    with pytest.raises(InputError, match=words):
        calibrated("gt", spoil(usual_log()))
