import pytest

from advisor.planner.scip.solver import Scip


@pytest.fixture(scope="session")
def scip():
    return Scip(deadline_s=120)
