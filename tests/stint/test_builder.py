from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from advisor.conemap.checks import find_fault
from advisor.stint.building.builder import CHECKS, SHORT_STINTS, build_map
from advisor.stint.building.jobs import CarOnTrack, Pool
from advisor.stint.track.circuit import read_track


@pytest.mark.parametrize("name", ["zandvoort", pytest.param("spa", marks=pytest.mark.soak)])
def test_a_built_map_matches_full_solves(car, shared, name):
    """Within 1 s or 0.15%, for every start and end. The benchmark does this at the full step."""
    setup = CarOnTrack(car, read_track(shared / f"tracks/{name}_raceline.csv"), step_m=40)
    with ThreadPoolExecutor(1) as executor:
        built = build_map(setup, Pool(executor, lambda *_: None))
    assert find_fault(built.cone_map) is None
    assert {check.stint.laps for check in built.checks} >= {1, 20}
    for check in built.checks:
        assert check.map_s == pytest.approx(check.solved_s, abs=1, rel=0.0015), check.stint
    longest = max(built.checks, key=lambda check: check.stint.laps)
    if name == "zandvoort":
        whole = replace(setup, whole=True).optimiser().solve(longest.stint)
        assert longest.solved_s == pytest.approx(whole.stint_s, abs=0.02)
    assert built.warnings == []
    sets = built.cone_map.sets
    assert sets["box", "flag"].extra_kwh > 0 > sets["flying", "box"].extra_kwh


def test_the_fit_sees_none_of_the_checks():
    """Otherwise the stored error would flatter the map."""
    for kind, places in SHORT_STINTS.items():
        assert not set(places) & set(CHECKS[kind])
