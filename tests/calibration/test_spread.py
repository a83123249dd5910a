"""The spread of a lap's energy, learnt from simulated laps of the reference car at Zandvoort."""

from dataclasses import replace

import numpy as np
import pytest

from advisor.calibration.car import calibrate
from advisor.calibration.outing import outings_in
from advisor.conemap.store import from_document, load_map, to_document
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

MAP = load_map("zandvoort")
CAPACITY_KWH = Settings().battery.capacity_kwh
PACES_KWH = (3.2, 2.4, 1.8)
PLACES = np.linspace(0, 1, 401)


def log(step_s, noise=0.0002, tick=1e-9, has_place=True):
    """Five laps at each pace. The gauge is noisy, and moves in steps of `tick`."""
    random, start_s, soe = np.random.default_rng(3), 0.0, 0.97
    for laps, lap in enumerate(map(MAP.profile, np.repeat(PACES_KWH, 5))):
        for time_s in np.arange(-start_s % step_s, lap.lap_s, step_s):
            place = np.interp(time_s / lap.lap_s, lap.time, np.linspace(0, 1, len(lap.time)))
            read = (
                soe - lap.lap_kwh * lap.energy_share(place) / CAPACITY_KWH + random.normal(0, noise)
            )
            yield Reading(
                race_time_s=start_s + time_s,
                laps=laps,
                soe=tick * round(read / tick),
                lap_fraction=place if has_place else None,
            )
        start_s, soe = start_s + lap.lap_s, soe - lap.lap_kwh / CAPACITY_KWH


def calibrated(readings, own=None):
    """From the default map, or from one of the team's own."""
    settings = Settings().model_copy(update={"map": "own.msgpack"} if own else {})
    found = calibrate(list(outings_in("log", readings)), settings, own or MAP)
    spread = next(each for each in found.estimates if each.key == "map.spread")
    return from_document(to_document(found.cone_map), "saved"), spread


def worst_error(cone_map, lap_kwh):
    learnt, truth = cone_map.profile(lap_kwh), MAP.profile(lap_kwh)
    return max(abs(learnt.energy_share(place) - truth.energy_share(place)) for place in PLACES)


@pytest.mark.parametrize(
    ("step_s", "gauge", "within"),
    [(0.1, {}, 0.02), (1, {}, 0.04), (5, {}, 0.06), (1, {"noise": 0.001, "tick": 0.005}, 0.1)],
)
def test_the_spread_is_learnt_at_each_pace_and_between(step_s, gauge, within):
    """An even spread is out by a fifth of the lap's energy. What is left is at the sharp peaks,
    which fall between slow readings, or is within one step of a coarse gauge."""
    cone_map, spread = calibrated(log(step_s, **gauge))
    assert (spread.source, cone_map.has_cues) == ("measured", False)
    assert max(worst_error(cone_map, kwh) for kwh in (*PACES_KWH, 2.1)) < within
    assert cone_map.profile(2.4).time_share(0.3) == pytest.approx(
        MAP.profile(2.4).time_share(0.3), abs=0.005
    )


def test_with_no_place_only_a_teams_own_map_keeps_its_spread():
    shipped, spread = calibrated(log(2, has_place=False))
    assert (shipped.profiles, spread.source, spread.value) == ((), "kept", 0)
    assert calibrated(log(2, has_place=False), own=MAP)[0].has_cues


def test_a_maps_cues_are_kept_only_if_the_log_is_of_its_track():
    assert calibrated(log(1), own=MAP)[0].has_cues
    backward = [replace(lap, energy=1 - lap.energy[::-1]) for lap in MAP.profiles]
    cone_map, spread = calibrated(log(1), own=replace(MAP, profiles=tuple(backward)))
    assert not cone_map.has_cues
    assert "cues are dropped" in spread.basis
