import os
import sys

import pytest

from advisor.workers import worker_count


@pytest.mark.parametrize(("system", "most"), [("win32", 61), ("linux", 128)])
def test_a_pool_keeps_within_the_systems_limit(monkeypatch, system, most):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    assert (worker_count(), worker_count(128), worker_count(3)) == (most, most, 3)
