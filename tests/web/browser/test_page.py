"""The page in Chromium, against the real daemon and broker."""

import re
import signal
from contextlib import ExitStack
from itertools import count
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.harness import Client, Daemon, broker, until
from tests.web.parts import request

PATIENT = {"web.enabled": True, "telemetry.stale_after_s": 600}
MID_STINT = {"race_time_s": 1000, "laps": 10, "soe": 0.37}
LAST_LAP = {"race_time_s": 1380, "laps": 14, "soe": 0.12}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    with (
        broker() as port,
        Client(port) as client,
        Daemon(folder, port, PATIENT) as daemon,
    ):
        client.wait("status", state="waiting")
        yield client, daemon


@pytest.fixture
def car(shared, page, request):
    """Sends telemetry, in a race of this test's own, with the page open on it."""
    client, daemon = shared
    page.goto(daemon.url)

    def send(message):
        advice = client.ask({"session": request.node.name[:40]} | message)
        expect(page.locator("#session")).to_have_text(advice["session"])
        return advice

    return send


def in_minutes(seconds):
    return "{}:{:02}".format(*divmod(-int(-seconds // 1), 60))


def test_stay_out_becomes_a_box_call(page, car):
    """The page shows what the broker carries, without a reload."""
    advice = car(MID_STINT)
    expect(page.locator("#words")).to_have_text("STAY OUT")
    expect(page.locator("#detail")).to_contain_text(f"box in {advice['pit_lap'] - 10} laps")
    expect(page.locator("#options [aria-current] .lap")).to_have_text(str(advice["pit_lap"]))

    advice = car(LAST_LAP)
    expect(page.locator("#words")).to_have_text("BOX THIS LAP")
    expect(page.locator("#detail")).to_contain_text(
        f"Lap 15charge {in_minutes(advice['charge_s'])}"
    )
    expect(page.locator("#reason")).to_have_text(advice["reason"])
    expect(page.locator("#clock .value")).to_have_text("5:37:00")
    expect(page.locator("#laps .value")).to_have_text("14")
    expect(page.locator("#energy .value")).to_have_text("12%")
    assert request(page.url, "/api/advice").json() == advice


def test_a_charge_counts_down_to_go(page, car):
    """A page opened afterwards shows the stop that it did not see."""
    car(LAST_LAP)
    in_pit = {"in_pit": True, "charging": True}  # the box is before the line
    shown = []
    for charged_s in (0, 100, 300):
        soe = 0.06 + charged_s * 304 / 3600 / 40
        advice = car(in_pit | {"race_time_s": 1480 + charged_s, "soe": soe})
        shown.append(advice["release_in_s"])
        expect(page.locator("#countdown")).to_have_text(in_minutes(shown[-1]))
        expect(page.locator("#words")).to_have_text("CHARGE")
    assert shown[0] > shown[1] > shown[2]
    car(in_pit | {"race_time_s": 1926, "soe": 1.0})
    expect(page.locator("#words")).to_have_text("GO")

    car({"race_time_s": 1940, "laps": 15, "soe": 0.999, "in_pit": False, "charging": False})
    expect(page.locator("#words")).to_have_text("STAY OUT")
    page.reload()
    # It left between the last two messages, 7:26 to 7:40 after it came in.
    expect(page.locator(".stop.done")).to_have_text(re.compile(r"lap 15: 7:(2[6-9]|3\d|40) from"))
    expect(page.locator("#stops-done")).to_have_text("stops unknown")  # it joined on lap 15


def test_a_caution_is_named_priced_and_shaded(page, car):
    """Its shading stays on the timeline once the track is green again."""
    car(MID_STINT)
    advice = car({"race_time_s": 1020, "flag": "sc"})
    expect(page.locator("#flag h2")).to_have_text("Safety car")
    expect(page.locator("#stop-now")).to_contain_text(f"{abs(advice['stop_now_gain_s']):.1f} s")
    car({"race_time_s": 1060, "flag": "green"})
    expect(page.locator("#flag .value")).to_have_text("GREEN")
    expect(page.locator(".caution")).to_have_text("Safety car from 0:17:00")


def test_an_override_is_set_priced_and_lifted_by_keyboard(page, car):
    """A lap that is already past is refused, with the daemon's reason."""
    car(MID_STINT)
    page.locator("#options [data-key='11']").press("Enter")
    page.keyboard.press("Enter")
    expect(page.locator("#words")).to_have_text("BOX THIS LAP")
    (override,) = request(page.url, "/api/advice").json()["overrides"]
    assert override["loss_s"] > 0
    expect(page.locator(".override")).to_contain_text(f"lap 11 costs {override['loss_s']:.1f} s")
    expect(page.locator("#changes li").first).to_contain_text("L11")

    page.get_by_role("button", name="Lift: Box on lap 11").press("Enter")
    expect(page.locator("#overrides")).to_have_text("None.")
    expect(page.locator("#words")).to_have_text("STAY OUT")

    page.fill("[name=amount]", "3")
    page.keyboard.press("Enter")
    expect(page.locator("#ack")).to_have_text(re.compile(r"Refused\. .*\w"))


def test_markup_in_a_session_name_stays_text(page, car):
    """It makes no element, and a command can still name that session."""
    name = "<img src=x onerror=\"document.title='x'\"><b>&amp;"
    car(MID_STINT | {"session": name})
    expect(page.locator("#session")).to_have_text(name)
    assert page.locator("img, #session *").count() == 0
    page.fill("[name=amount]", "13")
    page.keyboard.press("Enter")
    expect(page.locator("#ack")).to_contain_text("Accepted")


@pytest.mark.usefixtures("own_tab")
def test_a_daemon_that_hangs_is_not_left_looking_live(page, car, shared):
    """The socket stays open, so only the missing heartbeats can tell."""
    page.clock.install()
    page.reload()
    car(LAST_LAP)
    expect(page.locator("#words")).to_have_text("BOX THIS LAP")
    shared[1].process.send_signal(signal.SIGSTOP)
    try:
        page.clock.fast_forward(4100)
        expect(page.locator("#takeover")).to_contain_text("CONNECTION LOST")
        expect(page.locator("#call")).to_be_hidden()
        expect(page.locator("[name=apply]")).to_be_disabled()
    finally:
        shared[1].process.send_signal(signal.SIGCONT)
    expect(page.locator("#words")).to_have_text("BOX THIS LAP")


def test_silence_and_a_lost_broker_take_over_the_page(page, tmp_path):
    """Telemetry that comes back brings the call back."""
    settings = {"web.enabled": True, "telemetry.stale_after_s": 1}
    ticks = count()

    def feed_until_live():
        def live():
            # The race clock runs fast, so that even two laps of silence are soon over.
            laps = next(ticks) / 50
            client.send({"race_time_s": 100 * laps, "laps": int(laps), "soe": 1 - laps / 16})
            return laps > 0.2 and page.locator("#words").is_visible()

        until(live, "the call")

    with ExitStack() as network:
        port = network.enter_context(broker())
        client = network.enter_context(Client(port))
        with Daemon(tmp_path, port, settings) as daemon:
            page.goto(daemon.url)
            expect(page.locator("#takeover")).to_contain_text("WAITING")
            feed_until_live()
            expect(page.locator("#takeover")).to_contain_text("DATA STALE")
            expect(page.locator("#call")).to_be_hidden()
            assert request(page.url, "/healthz").status == 503
            feed_until_live()
            network.close()
            expect(page.locator("#takeover")).to_contain_text("BROKER LOST")


def test_the_page_reconnects_to_a_restarted_daemon(page, tmp_path):
    """The history comes back with it, from the journal."""
    with (
        broker() as port,
        Client(port) as client,
        Daemon(tmp_path, port, PATIENT) as daemon,
    ):
        client.wait("status", state="waiting")
        client.ask(MID_STINT | {"flag": "fcy"})
        client.ask({"race_time_s": 1050, "flag": "green"})
        page.goto(daemon.url)
        expect(page.locator("#words")).to_have_text("STAY OUT")
        daemon.settings["web.port"] = urlsplit(daemon.url).port

        daemon.kill()
        expect(page.locator("#takeover")).to_contain_text("CONNECTION LOST")
        client.wait("status", state="offline")
        daemon.start()
        client.wait("status", broker_connected=True)
        client.ask(LAST_LAP)
        expect(page.locator("#words")).to_have_text("BOX THIS LAP")
        expect(page.locator(".caution")).to_have_text("Full-course yellow from 0:16:40")
