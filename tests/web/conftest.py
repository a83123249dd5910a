import pytest

from tests.web.parts import Served


@pytest.fixture(autouse=True)
def _no_inherited_token(monkeypatch):
    monkeypatch.delenv("ADVISOR_WEB_TOKEN", raising=False)
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)


@pytest.fixture
def served():
    with Served() as served:
        yield served
