"""The lap count stops at 8, while a sound energy reading falls to zero."""

import gzip
from itertools import pairwise

from tests.cases.test_feeds import FEEDS, through_the_core


def test_the_advice_moves_on_and_calls_the_car_in(tmp_path):
    log, config = tmp_path / "race.csv", tmp_path / "race.toml"
    log.write_bytes(gzip.decompress((FEEDS / "lap_count_dead_no_box.csv.gz").read_bytes()))
    config.write_text('race.duration_s = "90min"', encoding="utf-8")
    advices = list(through_the_core(log, config, (), until_s=1800))
    assert 1300 <= next(each.basis.race_time_s for each in advices if each.call == "box") <= 1590
    for advice, after in pairwise(advices):
        assert after.basis.race_time_s < advice.basis.race_time_s + advice.valid_for_s
