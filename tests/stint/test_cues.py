import numpy as np
import pytest

from advisor.conemap.profile import profile_at
from advisor.conemap.store import load_map
from advisor.stint.building.builder import TUNED_LAPS
from advisor.stint.cues.tuning import tune_cues
from advisor.stint.solving.course import StintSpec
from advisor.stint.solving.optimiser import Optimiser
from advisor.stint.track.circuit import read_track
from tests.stint.driver import CueDriver, follow_the_delta

# The reference race uses about 0.55, and these lie either side of all its stints.
RACE_KWH_PER_KM = (0.5, 0.58, 0.7)


@pytest.fixture(scope="module")
def zandvoort(shared):
    return read_track(shared / "tracks/zandvoort_raceline.csv")


def check_cues(car, track, profiles):
    optimiser = Optimiser(car, track)
    for kwh_per_km in RACE_KWH_PER_KM:
        target_kwh = kwh_per_km * track.length_m / 1e3
        lap_s, used_kwh = CueDriver(car, track).flying_lap(profile_at(profiles, target_kwh))
        assert used_kwh == pytest.approx(target_kwh, rel=0.01)
        best_s = optimiser.solve(StintSpec(1, used_kwh, periodic=True)).stint_s
        assert best_s < lap_s < 1.012 * best_s


def test_a_driver_who_follows_the_shipped_cues_meets_the_energy_and_the_time(car, zandvoort):
    check_cues(car, zandvoort, load_map("zandvoort").profiles)


@pytest.mark.parametrize("name", ["circuit", "monza"])
def test_and_so_does_one_on_other_tracks(car, name, request):
    """With cues tuned over the same range, and as far apart, as those of a built map."""
    if name == "circuit":
        track = request.getfixturevalue("circuit")
    else:
        track = read_track(request.getfixturevalue("shared") / f"tracks/{name}_raceline.csv")
    targets_kwh = np.geomspace(0.283, 1.34, TUNED_LAPS) * track.length_m / 1e3
    check_cues(car, track, tune_cues(car, track, 4, targets_kwh))


def test_the_delta_of_a_lap_on_the_cues_stays_small(car, zandvoort):
    """An even spread would be out by a fifth of the lap's energy."""
    lap, driver = load_map("zandvoort").profile(2.45), CueDriver(car, zandvoort)
    driver.flying_lap(lap)
    places = np.linspace(0, 1, len(driver.trace_kwh))
    expected_kwh = [2.45 * lap.energy_share(place) for place in places]
    assert np.abs(np.subtract(driver.trace_kwh, expected_kwh)).max() < 0.03
    assert np.abs(driver.trace_kwh - 2.45 * places).max() > 0.45


def test_following_the_delta_ends_a_thirsty_cars_stint_on_its_energy(car, zandvoort):
    """On one target throughout. A new target for each lap would hide a delta that did nothing."""
    stint = car, zandvoort, load_map("zandvoort").profiles, 38, 15
    heeding, blind = (follow_the_delta(*stint, heeds=heeds) for heeds in (True, False))
    assert heeding == pytest.approx(38, rel=0.005)
    assert blind > 1.04 * 38


def test_saving_energy_means_lifting_sooner_and_then_less_power(car, circuit):
    saving, racing, flat_out = tune_cues(car, circuit, 8, [1.8, 2.5, 9])[::2]
    assert saving.lifts[0].start < racing.lifts[0].start < racing.lifts[0].end < 620 / 3951
    assert saving.cues.power_kw < 300 < racing.cues.power_kw
    assert (flat_out.lifts, flat_out.cues.power_kw) == ((), 324)
    assert flat_out.lap_kwh < 6
