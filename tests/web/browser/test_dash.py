import pytest
from playwright.sync_api import expect

from advisor.advice.dash import Dash

PHONES = [{"width": 844, "height": 390}, {"width": 360, "height": 740}]


@pytest.fixture
def cockpit(page, served, own_tab):
    """Shows a message, on a page whose clock stands still."""
    page.clock.install(time=0)
    page.clock.pause_at(10)
    page.set_viewport_size(PHONES[0])
    page.goto(f"{served.url}dash")

    def show(**fields):
        usual = {"race_time_s": 243, "lap_fraction": 0.4, "call": "stay_out", "spread": "map"}
        served.post_dash(Dash(**usual | {"target_kwh": 2.4, "age_s": 0.2} | fields))

    return show


def drawn(page, probe):
    """Frames are drawn only as the test lets a little time pass."""
    for _ in range(60):
        page.clock.run_for(17)
        if probe():
            return True
        page.wait_for_timeout(20)
    return False


def test_the_dash_counts_down_to_a_lift_and_goes_blank_when_stale(page, cockpit):
    expect(page.locator("main")).to_be_hidden()
    cockpit(delta_kwh=0.06, power_kw=290, lift_in_s=1.0, lift_ends_in_s=1.4)
    assert drawn(page, page.get_by_text("+0.06 kWh").is_visible)
    bar, fill = (page.locator(each).bounding_box() for each in ("#bar", "#fill"))
    assert fill["x"] == pytest.approx(bar["x"] + bar["width"] / 2, abs=1)
    assert fill["width"] == pytest.approx(bar["width"] / 4, abs=1)
    assert not page.get_by_text("LIFT").is_visible()
    assert drawn(page, page.get_by_text("LIFT").is_visible)
    page.clock.run_for(420)
    assert page.locator("main").is_visible()
    assert not page.get_by_text("LIFT").is_visible()
    page.clock.run_for(500)
    assert page.locator("body").inner_text() == "No data"


def test_box_fits_a_phone_either_way_up_and_an_even_spread_is_named(page, cockpit):
    cockpit(call="box", target_kwh=0.0072, delta_kwh=-0.0011, spread="even")
    assert drawn(page, page.get_by_text("BOX").is_visible)
    for size in PHONES:
        page.set_viewport_size(size)
        for text in ("BOX", "−1.10 Wh", "7.20 Wh a lap", "Even spread"):
            box = page.get_by_text(text).bounding_box()
            assert 0 <= box["x"] <= size["width"] - box["width"]
            assert 0 <= box["y"] <= size["height"] - box["height"]
