import asyncio
import re
from socket import create_server

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families
from structlog.testing import capture_logs

from advisor.notices import Notice
from advisor.service.web.assets import read_assets
from advisor.service.web.feed import MAX_PAGES
from tests.web.parts import Served, advice, with_everything


def samples(served):
    families = text_string_to_metric_families(served.request("/metrics").text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def with_session(work):
    async def run():
        async with aiohttp.ClientSession() as session:
            return await work(session)

    return asyncio.run(run())


async def next_frame(socket):
    await socket.send_str("next")
    return await socket.receive_json()


def test_the_api_gives_the_advice_as_it_is_published(served):
    """Before there is any, it says so."""
    assert served.request("/api/advice").status == 503
    served.publish(sent := advice())
    reply = served.request("/api/advice")
    assert reply.json() == sent.to_wire()
    assert reply.headers["Advice-Condition"] == "live"


def test_a_new_race_withdraws_the_advice_of_the_last(served):
    """It stays withdrawn while the new race's first plan is being made."""
    served.publish(advice())
    for state in ("waiting", "online"):
        served.status["state"] = state
        assert served.request("/api/advice").status == 503


@pytest.mark.parametrize(
    ("status", "fields", "condition", "code"),
    [
        ({}, {}, "live", 200),
        ({"state": "waiting"}, {}, "waiting", 200),
        ({"state": "stale"}, {}, "stale", 503),
        ({"state": "offline"}, {}, "offline", 503),
        ({"broker_connected": False}, {}, "no_broker", 503),
        ({}, {"call": "none"}, "withdrawn", 503),
        ({}, {"age_s": 601}, "expired", 503),
        ({"state": "stale"}, {"age_s": 601, "call": "finished"}, "live", 200),
    ],
)
def test_health_and_metrics_agree_on_what_can_be_trusted(served, status, fields, condition, code):
    """Figures from advice that is not live are left out of the metrics."""
    served.publish(advice(**fields))
    served.status |= status
    reply = served.request("/healthz")
    assert (reply.status, reply.json()["condition"]) == (code, condition)
    found = samples(served)
    assert found["advisor_condition", condition] == 1
    assert (("advisor_pit_lap",) in found) == (condition == "live")


def test_metrics_carry_the_advice_and_the_counts(served):
    """Awkward text in a label stays one label."""
    solver = {"status": "fallback", "gap_laps": None, "solve_ms": 40}
    served.publish(advice(solver=solver, warnings=[Notice("soe_stale", "No energy.")]))
    served.status |= {"received": 12, "rejected": {'a"b\nc': 2}, "ages_s": {"soe": 3.5}}
    expected = {
        ("advisor_call", "stay_out"): 1,
        ("advisor_call", "box"): 0,
        ("advisor_pit_lap",): 14,
        ("advisor_warning", "soe_stale"): 1,
        ("advisor_advice_total", "fallback"): 1,
        ("advisor_solve_seconds_sum",): 0.04,
        ("advisor_received_total",): 12,
        ("advisor_rejected_total", 'a"b\nc'): 2,
        ("advisor_input_age_seconds", "soe"): 3.5,
    }
    assert expected.items() <= samples(served).items()


def test_metrics_have_heat_and_drivers_only_where_they_are_planned(served):
    """A temperature that is read, with no limit set, is not one of them."""
    served.publish(with_everything())
    expected = {
        ("advisor_battery_celsius",): 41.2,
        ("advisor_battery_limit_celsius",): 55,
        ("advisor_battery_planned_peak_celsius",): 54.5,
        ("advisor_driver_driven_seconds", "A"): 1000,
        ("advisor_driver_planned_seconds", "C"): 3000,
        ("advisor_driver_min_seconds", "C"): 3600,
        ("advisor_driver_max_seconds", "C"): 14400,
        ("advisor_forecast_range_laps", "10"): 188,
        ("advisor_solver_scope", "race"): 1,
    }
    assert expected.items() <= samples(served).items()
    served.publish(advice(battery_c=30))
    assert not re.search("battery|driver", served.request("/metrics").text)


def test_a_standby_is_healthy_but_its_advice_is_never_live(served):
    """One that could not take over is not healthy."""
    served.publish(advice())
    assert served.request("/healthz").json()["standby"] is False
    served.status |= {"standby": True, "instance": "spare-1"}
    reply = served.request("/healthz")
    assert reply.status == 200
    assert served.status.items() <= reply.json().items()
    assert served.request("/api/advice").headers["Advice-Condition"] == "waiting"
    assert samples(served)["advisor_standby",] == 1
    served.status["state"] = "stale"
    assert served.request("/healthz").status == 503


@pytest.mark.parametrize(
    ("body", "headers", "code"),
    [
        ("{", {}, 400),
        ("[" * 4000, {}, 400),
        (" " * 5000, {}, 413),
        ('{"action": "clear"}', {"Content-Type": "text/plain"}, 415),
    ],
    ids=["cut short", "nested", "too large", "not JSON"],
)
def test_a_malformed_command_is_refused_with_a_reason(served, body, headers, code):
    """It never reaches the daemon."""
    reply = served.request("/api/command", body, headers)
    assert reply.status == code
    assert reply.json()["reason"]
    assert not served.commands


def test_the_status_code_tells_whether_a_command_was_accepted(served):
    """The body is the acknowledgement either way."""
    assert served.request("/api/command", {"id": "a", "action": "clear"}).status == 200
    refused = served.request("/api/command", {"id": "b"})
    assert (refused.status, refused.json()["id"]) == (422, "b")


def test_a_busy_port_is_one_warning_and_can_be_tried_again():
    """Advice that was published meanwhile is served once the port is free."""
    with (
        create_server(("127.0.0.1", 0)) as other,
        capture_logs() as logs,
        Served(port=other.getsockname()[1]) as served,
    ):
        served.publish(advice())
        assert "in use" in served.start()
        assert served.url is None
        other.close()
        assert served.start() is None
        assert served.request("/api/advice").status == 200
    (warning,) = logs
    assert "web.port" in warning["event"]


def test_a_slow_page_skips_to_the_newest_advice(served):
    """Nothing queues for it, and the race is not sent again with each heartbeat."""

    async def watch(session):
        async with session.ws_connect(f"{served.url}api/live") as socket:
            await next_frame(socket)
            for seq in range(1, 201):
                served.publish(advice(seq=seq))
            return await next_frame(socket), await next_frame(socket)

    news, heartbeat = with_session(watch)
    assert news["race"]["advice"]["seq"] == 200
    assert heartbeat.keys() == {"pulse"}


def test_pages_past_the_limit_are_refused(served):
    """Those already open carry on."""

    async def crowd(session):
        sockets = [await session.ws_connect(f"{served.url}api/live") for _ in range(MAX_PAGES)]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await session.ws_connect(f"{served.url}api/live")
        return await next_frame(sockets[0])

    assert with_session(crowd)["pulse"]["condition"] == "waiting"


def test_only_the_pages_own_files_are_served(served):
    """None of them needs the internet or turns text into markup."""
    assert served.request("/static/..%2Fserver.py").status == 404
    for name, source in read_assets().items():
        assert served.request(f"/static/{name}").text == source
        assert set(re.findall(r"https?://[^\"]+", source)) <= {"http://www.w3.org/2000/svg"}
        assert not re.search(r"(inner|outer|insertAdjacent)HTML", source)
