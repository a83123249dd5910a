"""Commands and what-ifs: what the page sends, and what it makes of the answer."""

import pytest
from playwright.sync_api import expect

from tests.web.parts import Served, advice, stint, with_everything

MARKUP = "<img src=x> & B"


def press(page, selector):
    with page.expect_response("**/api/command"):
        page.click(selector)


def sent(served):
    """The last command, less its envelope."""
    return {
        key: value for key, value in served.commands[-1].items() if key not in ("id", "session")
    }


def test_each_command_names_its_session_and_has_a_fresh_id(page, served):
    """Percentages become fractions, and a caution's end goes on the race clock."""
    served.publish(advice(1000))
    page.goto(served.url)
    page.once("dialog", lambda dialog: dialog.accept())
    orders = [
        ("pit_lap", "12", {"action": "pit_lap", "lap": 12}),
        ("charge_to", "80", {"action": "charge", "to_soe": 0.8}),
        ("charge_for", "200", {"action": "charge", "charge_s": 200}),
        ("reserve", "1.5", {"action": "reserve", "kwh": 1.5}),
        ("caution_end", "90", {"action": "caution_end", "race_time_s": 1090}),
        ("pace", "8", {"action": "pace", "factor": 1.08}),
        ("charger", "0.3", {"action": "charger", "kw": 0.3}),
        ("stops_done", "4", {"action": "correct", "stops_done": 4}),
        ("laps", "11", {"action": "correct", "laps": 11}),
        ("soe", "50", {"action": "correct", "soe": 0.5}),
        ("new_race", None, {"action": "new_race"}),
    ]
    for order, amount, _ in orders:
        page.select_option("[name=order]", order)
        if amount:
            page.fill("[name=amount]", amount)
        press(page, "[name=apply]")
        expect(page.locator("#ack")).to_contain_text("Accepted")
    assert len({command.pop("id") for command in served.commands}) == len(orders)
    assert served.commands == [{"session": "race"} | message for _, _, message in orders]


@pytest.mark.usefixtures("own_tab")
def test_the_page_asks_for_the_token_when_one_is_needed(page, monkeypatch):
    """A wrong one is refused in words."""
    monkeypatch.setenv("ADVISOR_WEB_TOKEN", "pit-wall-token")
    with Served() as served:
        served.publish(advice())
        page.goto(served.url)
        page.fill("[name=amount]", "12")
        for token, answer in (("guess", "Refused. The token"), ("pit-wall-token", "Accepted")):
            page.fill("[name=token]", token)
            page.keyboard.press("Enter")
            expect(page.locator("#ack")).to_contain_text(answer)
        assert len(served.commands) == 1


def test_drivers_are_chosen_by_name_and_only_where_there_are_some(page, served):
    """A name that looks like markup makes no element anywhere on the page."""
    served.publish(advice())
    page.goto(served.url)
    expect(page.locator("#words")).to_be_visible()
    assert "driver" not in page.inner_text("[name=order]")
    pinned = [{"action": "driver", "value": MARKUP}]
    served.publish(with_everything(["A", MARKUP], call="box", assumptions=pinned))
    for order, key in (("next_driver", "next"), ("driver_now", "now")):
        page.select_option("[name=order]", order)
        page.select_option("[name=driver]", MARKUP)
        press(page, "[name=apply]")
        assert sent(served) == {"action": "driver", key: MARKUP}
        expect(page.locator("#ack")).to_contain_text("Accepted")
    for shown in ("#detail", "#drivers", "#overrides", "#timeline"):
        expect(page.locator(shown)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0


def test_each_assumption_is_shown_and_can_be_lifted(page, served):
    """It is lifted by its action, as an override is."""
    values = {"pace": 1.08, "charger": 150, "driver": "B"}
    served.publish(advice(assumptions=[{"action": a, "value": v} for a, v in values.items()]))
    page.goto(served.url)
    names = ["Lap time +8.0%", "Charger 150 kW", "Next driver B"]
    expect(page.locator(".override strong")).to_have_text(names)
    for action in values:
        press(page, f".override [data-key={action}]")
        assert sent(served) == {"action": "clear", "override": action}


def test_a_small_cars_reserve_is_typed_in_wh(page, served):
    """The command still carries kWh."""
    served.publish(advice(target_kwh=0.007))
    page.goto(served.url)
    page.select_option("[name=order]", label="Reserve, Wh")
    page.fill("[name=amount]", "5")
    press(page, "[name=apply]")
    assert sent(served) == {"action": "reserve", "kwh": 0.005}


def test_a_what_if_stands_beside_the_plan_that_it_was_asked_of(page, served):
    """The call is untouched, later advice does not move the comparison, and a new race ends it."""
    served.publish(with_everything())
    served.ack = {"total_laps": 180, "pit_lap": 12, "stints": [stint(2), stint(168, 300)]}
    served.ack["stints"][1]["soe_start"] = 0.8
    page.goto(served.url)
    typed = {"lap": "12", "to_soe": "80", "stops": "1"}
    typed["set"] = "charger.power_kw = 170; pit.max_stint_s=65min; pit.soe_window=[0.4, 0.6]"
    for name, text in typed.items():
        page.fill(f"#question [name={name}]", text)
    press(page, "[name=ask]")
    keys = {"charger.power_kw": 170, "pit.max_stint_s": "65min", "pit.soe_window": [0.4, 0.6]}
    assert sent(served) == {"action": "what_if", "lap": 12, "to_soe": 0.8, "stops": 1, "set": keys}
    cells = ["Plan", "194", "14", "100%", "2", "What if", "180", "12", "80%", "1"]
    expect(page.locator("#answer td")).to_have_text(cells)
    expect(page.locator(".what-if .stop")).to_contain_text("Stop on lap 12: 5:00")
    expect(page.locator("#detail")).to_contain_text("end of lap 14")

    served.publish(with_everything(race_time_s=1100, laps=11, total_laps=193))
    expect(page.locator("#laps .value")).to_have_text("11")
    expect(page.locator("#answer td")).to_have_text(cells)
    expect(page.locator("#asked-at")).to_have_text("at 0:16:40 L11")
    served.publish(with_everything(session="next"))
    expect(page.locator("#answer td, .what-if")).to_have_count(0)


def test_a_what_if_that_fails_says_why_and_leaves_no_old_answer(page, served):
    """An empty or garbled question is not sent."""
    served.publish(with_everything())
    served.ack = {"total_laps": 180, "pit_lap": None, "stints": [stint(170)]}
    page.goto(served.url)
    for text, words in (("", "Fill in a lap"), ("170 kW", "Write a setting as")):
        page.fill("[name=set]", text)
        page.click("[name=ask]")
        expect(page.locator("#what-if-note")).to_contain_text(words)
    assert not served.commands

    page.fill("[name=set]", "pit.max_stops=0")
    press(page, "[name=ask]")
    expect(page.locator("#answer")).to_contain_text("no stop")
    served.ack = {"accepted": False, "reason": "No plan lasts."}
    press(page, "[name=ask]")
    expect(page.locator("#what-if-note")).to_have_text("Refused. No plan lasts.")
    expect(page.locator("#answer td, .what-if")).to_have_count(0)
    page.click("#forget")
    expect(page.locator("#what-if-note")).to_be_empty()
