"""The page in Chromium, on advice made to order: states that a real race gives only by chance."""

import re
from functools import partial

import pytest
from playwright.sync_api import expect

from advisor.notices import Kind, Notice
from advisor.notices.daemon import SPARE_BEHIND
from advisor.notices.registry import KINDS
from tests.web.parts import advice, stint, with_everything

SCREENS = {"wall": (1920, 1080), "tablet": (820, 1180), "phone": (360, 740)}
CHARGE = {"call": "charge", "in_pit": True, "charge_s": 100, "charge_to_soe": 1}
CALLS = {
    "STAY OUT": {},
    "BOX THIS LAP": {"call": "box", "pit_lap": 11, "charge_s": 446, "charge_to_soe": 1},
    "CHARGE": CHARGE | {"release_in_s": 11446},
    "SWAP": CHARGE | {"stop_kind": "swap", "charge_s": 0, "release_in_s": 45},
    "BOOST": CHARGE | {"stop_kind": "boost", "release_in_s": 1446},
    "HOLD": CHARGE | {"charge_s": None, "flag": "red"},
    "GO": {"call": "go", "in_pit": True},
    "TO THE FLAG": {"call": "to_flag", "pit_lap": None},
    "FINISHED": {"call": "finished", "flag": "chequered"},
}
OVERFLOWING = """[...document.querySelectorAll("html, .call, .words, .value, .panel, .driver")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1)
  .map((box) => box.outerHTML.slice(0, 90))"""


@pytest.mark.parametrize(
    ("font", "make"),
    [
        ("", partial(advice, stints=[stint()])),
        ("DejaVu Sans", partial(advice, stints=[stint()])),
        ("DejaVu Sans", partial(with_everything, ["A" * 40, "B" * 40, "C"])),
    ],
    ids=["usual font", "wide font", "drivers and heat"],
)
def test_every_call_fits_every_screen_and_has_its_own_words(page, served, font, make):
    """Nothing is cut off, the wall screen does not scroll, and no gap shows as "null"."""
    page.goto(served.url)
    page.evaluate("(font) => (document.body.style.fontFamily = font)", font)
    options = [{"pit_lap": lap, "loss_s": 123.4, "loss_laps": 1} for lap in range(11, 30)]
    for words, fields in CALLS.items():
        served.publish(make(options=options, session="x" * 200, **fields))
        expect(page.locator("#words")).to_have_text(words)
        for name, (width, height) in SCREENS.items():
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(OVERFLOWING) == [], (words, name)
            assert name != "wall" or page.evaluate("document.documentElement.scrollHeight") == 1080
        assert not re.search("null|undefined|NaN|false", page.inner_text("body"))


@pytest.mark.usefixtures("own_tab")
def test_the_countdown_follows_the_race_clock_and_never_says_go(page, served):
    """Wall time does not move it, and at its end it waits for the daemon. Red has none."""
    served.publish(advice(1000, release_in_s=99.2, age_s=30, **CHARGE))
    page.clock.install()
    page.goto(served.url)
    expect(page.locator("#link")).to_have_text(re.compile(r"advice \d\d+ s old"))
    page.clock.fast_forward(2000)
    served.report(rejected={"seen": 1})
    expect(page.locator("#warnings")).to_contain_text("seen 1")
    assert page.inner_text("#countdown") == "1:40"
    for race_time_s, shown in ((1003, "1:37"), (1200, "0:01")):
        served.report(race_time_s=race_time_s, soe=0.5)
        expect(page.locator("#countdown")).to_have_text(shown)
    expect(page.locator("#words")).to_have_text("CHARGE")
    served.publish(advice(1200, release_in_s=2617, flag="red", **CHARGE))
    expect(page.locator("#flag .value")).to_have_text("RED")
    assert page.locator("#countdown").count() == 0


def test_whatever_makes_the_call_unsafe_takes_its_place(page, served):
    """The call and the targets are gone from the page, and not merely dimmed."""
    page.goto(served.url)
    expect(page.locator("#takeover")).to_contain_text("WAITING")
    for words, fields, status in [
        ("ADVICE EXPIRED", {"age_s": 601}, {}),
        (
            "NO ADVICENo plan fits.",
            {"call": "none", "reason": "No plan fits.", "valid_for_s": 0},
            {},
        ),
        ("DATA STALE", {}, {"state": "stale"}),
        ("BROKER LOST", {}, {"broker_connected": False}),
    ]:
        served.publish(advice())
        expect(page.locator("#words")).to_be_visible()
        served.publish(advice(**fields))
        served.report(**status)
        expect(page.locator("#takeover")).to_contain_text(words)
        expect(page.locator("#takeover")).to_be_visible()
        assert page.locator("#words, .tile").count() == 0
        assert page.title().startswith("NOT LIVE")


@pytest.mark.parametrize("year", [2001, 2099])
@pytest.mark.usefixtures("own_tab")
def test_a_wrong_clock_on_the_device_changes_nothing(page, served, year):
    """Fresh advice is live, and old advice is expired."""
    page.clock.set_system_time(f"{year}-01-01")
    served.publish(advice())
    page.goto(served.url)
    expect(page.locator("#words")).to_have_text("STAY OUT")
    served.publish(advice(age_s=601))
    expect(page.locator("#takeover")).to_contain_text("ADVICE EXPIRED")


def test_danger_is_spelt_out_above_the_call(page, served):
    """Other warnings stay in their list, beside the daemon's own."""
    codes = ("emergency_stop", "cannot_reach_pit", "cannot_finish", "soe_stale")
    served.status["warnings"] = [Notice("disk", "The disk is full.")]
    served.publish(advice(warnings=[Notice(code, f"About {code}.") for code in codes]))
    page.goto(served.url)
    expect(page.locator(".alarm strong")).to_have_text(
        ["EMERGENCY STOP", "MAY NOT REACH THE PIT", "MAY NOT FINISH"]
    )
    expect(page.locator("#warnings li")).to_have_count(5)
    expect(page.locator("#reason")).to_be_in_viewport(ratio=1)


def test_the_registry_says_which_warnings_raise_the_band(page, served, monkeypatch):
    """The daemon's own can too, and each is listed with its remedy, the gravest first."""
    kind = Kind(code="fire", text="Fire.", meaning="", remedy="Call `marshals`", alarm="FIRE")
    monkeypatch.setitem(KINDS, kind.code, kind)
    served.status["warnings"] = [kind()]
    served.publish(advice(warnings=[KINDS["ease_off"](), Notice("of_an_old_release", "Old.")]))
    page.goto(served.url)
    expect(page.locator(".alarm strong")).to_have_text(["FIRE"])
    expect(page.locator("#warnings li")).to_have_count(3)
    expect(page.locator("#warnings li").first).to_have_text("Fire.Call marshals.")


def test_a_standby_shows_no_call_and_takes_no_command(page, served):
    """It says whether it could take over, and shows the call once it has."""
    served.status |= {"standby": True, "instance": "spare-1", "speaker": "wall-1"}
    served.publish(advice())
    page.goto(served.url)
    expect(page.locator("#takeover")).to_contain_text(re.compile("STANDING BY.*if wall-1 goes"))
    expect(page.locator("#instance")).to_have_text("spare-1")
    assert page.title().startswith("STANDBY")
    assert page.locator("#words").count() == 0
    expect(page.locator("[name=apply]")).to_be_disabled()
    served.report(warnings=[SPARE_BEHIND(topic="checkpoint")])
    expect(page.locator("#takeover")).to_contain_text("Not ready to take over: NOT IN STEP")
    served.report(state="stale", warnings=[])
    expect(page.locator("#takeover")).to_contain_text("Not ready to take over: DATA STALE")
    served.report(state="online", standby=False)
    expect(page.locator("#words")).to_have_text("STAY OUT")


def test_a_spare_on_the_grid_is_ready(page, served):
    served.report(standby=True, speaker="wall-1")
    page.goto(served.url)
    expect(page.locator("#takeover")).to_contain_text("takes over if wall-1 goes offline")


def test_a_long_pit_window_keeps_the_planned_and_earliest_laps_in_view(page, served):
    """The rest are a scroll away."""
    losses_s = {lap: abs(lap - 150) / 10 for lap in range(11, 240)}
    options = [{"pit_lap": lap, "loss_s": s, "loss_laps": 0} for lap, s in losses_s.items()]
    served.publish(advice(pit_lap=150, options=options))
    page.goto(served.url)
    expect(page.locator(".bars button")).to_have_count(229)
    expect(page.locator("#extent")).to_have_text("Laps 141 to 159 within 1 s · latest lap 239")
    for width, height in ((1920, 1080), (1100, 760)):
        page.set_viewport_size({"width": width, "height": height})
        for name in ("Lap 11, costs 13.9 s", "Lap 150, costs 0.0 s"):
            expect(page.get_by_role("button", name=name)).to_be_in_viewport(ratio=0.9)

    served.publish(advice(pit_lap=240, options=options))
    expect(page.get_by_role("button", name="Lap 240, cost unknown")).to_be_in_viewport(ratio=0.9)


def test_the_last_lap_is_set_against_its_targets(page, served):
    """The difference is given in words as well as by its sign."""
    lap = {"lap": 10, "lap_s": 119.96, "used_kwh": 2.5, "target_lap_s": 121, "target_kwh": 2.43}
    served.publish(advice(last_lap=lap, target_kwh=2.4, target_lap_s=98.5))
    page.goto(served.url)
    expect(page.locator("#target-kwh p")).to_have_text(["2.40 kWh", "last 2.50 +0.07 over"])
    expect(page.locator("#target-lap p")).to_have_text(["1:38.5", "last 2:00.0 −1.0 fast"])


def test_the_guards_call_raises_the_band_and_does_not_rule_out_a_charge(page, served):
    served.publish(advice(call="box", pit_lap=11, warnings=[KINDS["last_chance"]()]))
    page.goto(served.url)
    expect(page.locator(".call")).to_contain_text("LAST CHANCE")
    expect(page.locator("#detail")).to_contain_text("charge to be worked out in the box")


@pytest.mark.usefixtures("own_tab")
def test_the_theme_follows_the_device_until_it_is_chosen(page, served):
    """The choice outlasts a reload."""
    page.emulate_media(color_scheme="dark")
    page.goto(served.url)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.press("#theme", "Enter")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
