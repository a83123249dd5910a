"""The fuzzer's targets hold on its seeds."""

import pytest

from fuzz import targets
from fuzz.seeds import SEEDS


@pytest.mark.parametrize("reader", SEEDS)
def test_a_reader_keeps_its_promises_on_the_seeds(reader, tmp_path):
    for seed in SEEDS[reader]:
        getattr(targets, reader)(seed, tmp_path)
