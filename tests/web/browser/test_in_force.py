"""What the page lists as in force, against the real daemon."""

from playwright.sync_api import expect

from tests.harness import Client, Daemon, broker
from tests.service.laps import lap


def test_corrections_are_listed_and_a_lifted_override_goes_even_with_no_data(page, tmp_path):
    settings = {"web.enabled": True, "telemetry.stale_after_s": 1}
    with broker() as port, Client(port) as client, Daemon(tmp_path, port, settings) as daemon:
        client.wait("status", state="waiting")
        page.goto(daemon.url)
        for laps in range(4):
            client.ask(lap(laps))
        client.command(id="a", action="pit_lap", lap=9)
        client.command(id="b", action="correct", laps=4, stops_done=1)
        expect(page.locator("#takeover")).to_contain_text("DATA STALE")
        expect(page.locator("#overrides li")).to_have_count(3)
        client.command(id="c", action="clear", override="pit_lap")
        expect(page.locator("#overrides li")).to_have_count(2)
        expect(page.locator("#overrides")).not_to_contain_text("lap 9")
        expect(page.locator("#takeover")).to_contain_text("DATA STALE")
