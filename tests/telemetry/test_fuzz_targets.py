"""The fuzzer's targets hold on its seeds."""

import pytest

from fuzz import targets
from fuzz.seeds import SEEDS


@pytest.mark.parametrize("reader", SEEDS)
def test_a_reader_keeps_its_promises_on_the_seeds(reader, tmp_path):
    for seed in SEEDS[reader]:
        getattr(targets, reader)(seed, tmp_path)


def test_a_clock_too_large_to_add_up_is_no_clock(tmp_path):
    targets.table(b"Time,Lap,soe\n0,0,1\n1e308,0,1\n1,0,1\n1e308,0,1\n1,1,1\n2,2,1\n", tmp_path)
