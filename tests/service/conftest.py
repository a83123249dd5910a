import pytest

from tests.harness import MOSQUITTO, Client, broker
from tests.service.forked import Daemon


@pytest.fixture
def port():
    with broker("mosquitto" if MOSQUITTO else "embedded") as port:
        yield port


@pytest.fixture
def client(port):
    with Client(port) as client:
        yield client


@pytest.fixture
def daemon(tmp_path, port, client):
    """A daemon with the default settings, subscribed and waiting."""
    with Daemon(tmp_path, port) as daemon:
        client.wait("status", state="waiting")
        yield daemon
