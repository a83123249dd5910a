"""Real lap-by-lap exports, through the example mapping and the whole core."""

import pytest

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.race.state import LapDone
from advisor.settings.load import load_settings
from advisor.telemetry.logs import read_log
from tests.exports import EXPORTS, MAPPING, each_car, needs_exports

# Lap 82 has a pit time of 32 s, where the shortest of the stops has 51 s.
DRIVE_THROUGHS = {"wec_2024_le_mans_24h.csv": 1}


@needs_exports
@each_car
def test_an_export_gives_its_laps_and_in_laps(name, car, hours, laps, in_laps, last_s):
    settings = load_settings(MAPPING, [f"telemetry.car={car}", f"race.duration_s={hours}h"])
    advisor, events = Advisor(settings, load_map(settings.map)), []
    for row in read_log(EXPORTS / name, settings):
        assert not row.faults
        events += advisor.observe(row.reading, row.reading.race_time_s)
        advice = advisor.advise(row.reading.race_time_s)
        assert advice.basis.laps == row.reading.laps
        assert 0 <= advice.basis.soe <= 1
        assert [notice.code for notice in advisor.state.notices] == ["soe_estimated"]
        assert "soe_estimated" in {warning.code for warning in advice.warnings}
    state = advisor.state
    stops = in_laps - DRIVE_THROUGHS.get(name, 0)
    assert (state.laps, state.stops_done, state.line_s) == (laps, stops, pytest.approx(last_s))
    assert sum(isinstance(event, LapDone) and event.in_lap for event in events) == in_laps
    assert advice.call == "finished"
