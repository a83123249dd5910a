"""The forms in front of a real daemon and Mosquitto, from the grid to a moved finish."""

import pytest
from playwright.sync_api import expect

from tests.harness import Client, Daemon, broker
from tests.service.laps import lap
from tests.web.browser.test_forms import fill, press

TOKEN = "pit-wall-token"
CONFIG = 'drivers = [{ name = "Ann" }, { name = "Bo" }]'


@pytest.mark.usefixtures("own_tab")
def test_the_wall_names_the_starter_and_passes_on_race_control(page, tmp_path):
    def order(name, answer, **fields):
        fill(page, name, **fields)
        press(page, "[name=apply]")
        expect(page.locator("#ack")).to_contain_text(f"Accepted. {answer}")

    (tmp_path / "config.toml").write_text(CONFIG)
    with (
        broker("mosquitto") as port,
        Client(port) as car,
        Daemon(tmp_path, port, {"web.enabled": True}, env={"ADVISOR_WEB_TOKEN": TOKEN}) as daemon,
    ):
        car.wait("status", state="waiting")
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(daemon.url)
        expect(page.locator("#takeover")).to_contain_text("WAITING")
        expect(page.locator("[name=ask]")).to_be_disabled()
        page.fill("[name=token]", TOKEN)
        order("driver_now", "Bo starts the race.", driver="Bo")
        assert car.ask(lap(0))["basis"]["driver"] == "Bo"
        car.ask(lap(1))

        order("time_left", "Time is up in 40 min.", time="40:00")
        car.wait("advice", lambda advice: advice["basis"]["remaining_s"] == 2400)
        page.select_option("#question [name=flag]", "sc")
        press(page, "[name=ask]")
        expect(page.locator("#what-if-note")).to_contain_text("Safety car")
        expect(page.locator("#flag")).to_have_attribute("data-flag", "green")
        order("flag", "Safety car", flag="sc")
        expect(page.locator("#flag")).to_have_attribute("data-flag", "sc")
        order("driven", "Corrected: Bo has driven 0:01:20.", driver="Bo", time="1:20")
        order("race_laps", "The race ends after 9 laps.", amount="9")
        expect(page.locator("#words")).to_have_text("TO THE FLAG")

        in_force = page.locator(".override strong")
        expect(in_force).to_contain_text(["Safety car", "Race ends after lap 9", "Bo 0:01:20"])
        expect(page.locator("#in-force")).to_have_text(f"{in_force.count()} in force")
        for lifted in ("flag", "race_end"):
            press(page, f".override [data-key={lifted}]")
        expect(page.locator("#words")).to_have_text("STAY OUT")
        expect(page.locator("#flag")).to_have_attribute("data-flag", "green")
        expect(page.locator("#overrides")).not_to_contain_text("Race ends")
