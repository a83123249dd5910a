"""A log that holds only a charge gives the charger, alone or beside logs of laps."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from advisor.calibration.car import calibrate
from advisor.calibration.outing import outings_in
from advisor.conemap.store import load_map
from advisor.errors import InputError
from advisor.settings.load import load_settings
from advisor.telemetry.logs import log_readings
from advisor.telemetry.reading import Reading
from tests.exports import shared_file

PRACTICE = Path(__file__).parents[2] / "examples" / "practice.csv"
SETTINGS = load_settings(None, ["battery.capacity_kwh=65"])


@cache
def logged(path):
    return list(log_readings(path, SETTINGS, lambda _: None))


def charge(kw, from_soe=0.05, to_soe=0.6):
    times_s = np.linspace(0, (to_soe - from_soe) * 65 * 3600 / kw, 500)
    soes = np.linspace(from_soe, to_soe, 500)
    return [Reading(race_time_s=t, soe=soe) for t, soe in zip(times_s, soes, strict=True)]


def calibrated(*logs):
    outings = [each for n, log in enumerate(logs) for each in outings_in(f"log {n}", log)]
    return calibrate(outings, SETTINGS, load_map(SETTINGS.map))


def test_a_real_charge_alone_gives_its_power():
    readings = logged(shared_file("loggers/dc_charge.csv"))
    soes = [reading.soe for reading in readings if reading.soe]
    assert (min(soes), max(soes)) == pytest.approx((0.8668, 0.9398))
    assert readings[-1].race_time_s == 1699
    charger = calibrated(readings).charger
    # At a steady 49 A it rose from 88.24% to 93.01% in 815 s.
    assert charger.curve.time_s(0.8824, 0.9301) == pytest.approx(815, rel=0.05)
    assert charger.estimate.source == "measured"


def test_laps_give_the_map_and_a_charge_beside_them_the_charger():
    first_run = [reading for reading in logged(PRACTICE) if reading.laps < 9]
    calibration = calibrated(first_run, charge(150))
    assert calibration.curve.driven_kwh
    assert calibration.charger.estimate.value == pytest.approx(150, rel=0.01)


def test_a_charge_on_the_pits_charger_widens_what_is_known():
    alone = calibrated(logged(PRACTICE)).charger
    both = calibrated(logged(PRACTICE), charge(float(alone.curve.kw(0.3)))).charger
    assert both.seen_soe[0] < 0.06 < alone.seen_soe[0]


@pytest.mark.parametrize("slow", [charge(22), charge(11, 0.93, 0.99)], ids=["within", "beyond"])
def test_a_charge_on_a_slower_charger_is_left_out(slow):
    alone, both = calibrated(logged(PRACTICE)), calibrated(logged(PRACTICE), slow)
    assert [each.value for each in both.estimates] == [each.value for each in alone.estimates]
    assert "left out 1" in both.charger.estimate.basis


def test_laps_whose_count_was_not_found_do_not_pass_for_a_charge():
    with pytest.raises(InputError, match=r"telemetry\.laps\.key"):
        calibrated([replace(reading, laps=None) for reading in logged(PRACTICE)])
