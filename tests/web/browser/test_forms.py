"""Commands and what-ifs: what the page sends, and what it makes of the answer."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.web.parts import Served, advice, stint, with_everything

MARKUP = "<img src=x> & B"


DRIVERS = {"drivers": [{"name": name} for name in ("A", MARKUP, "C")]}


@pytest.fixture
def questions(page):
    """What the page has asked, and the `answer` that it gets."""
    state = SimpleNamespace(asked=[], answer=False)

    def reply(dialog):
        state.asked.append(dialog.message)
        dialog.accept() if state.answer else dialog.dismiss()

    page.on("dialog", reply)
    yield state
    page.remove_listener("dialog", reply)


@pytest.fixture
def with_drivers():
    with Served(DRIVERS) as served:
        yield served


def fill(page, order, **fields):
    page.select_option("[name=order]", order)
    for name, value in fields.items():
        enter = page.select_option if name in ("driver", "flag") else page.fill
        enter(f"#command [name={name}]", value)


def press(page, selector):
    with page.expect_response("**/api/command"):
        page.click(selector)


def sent(served):
    """The last command, less its envelope."""
    return {
        key: value for key, value in served.commands[-1].items() if key not in ("id", "session")
    }


def test_each_command_names_its_session_and_has_a_fresh_id(page, served, questions):
    """Percentages become fractions, and a caution's end goes on the race clock."""
    questions.answer = True
    served.publish(advice(1000))
    page.goto(served.url)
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
        ("race_laps", "33", {"action": "race_end", "laps": 33}),
        ("resume_race", None, {"action": "resume_race"}),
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


def test_drivers_are_chosen_by_name_and_only_where_there_are_some(page, served, with_drivers):
    """A name that looks like markup makes no element anywhere on the page."""
    served.publish(advice())
    page.goto(served.url)
    expect(page.locator("#words")).to_be_visible()
    assert "driver" not in page.inner_text("[name=order]")
    served = with_drivers
    page.goto(served.url)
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


def test_race_controls_word_is_sent_in_seconds(page, with_drivers):
    with_drivers.publish(with_everything())
    page.goto(with_drivers.url)
    for order, fields, message in [
        ("flag", {"flag": "code60"}, {"action": "flag", "flag": "code60"}),
        ("time_left", {"time": "5:45:09"}, {"action": "race_end", "remaining_s": 20709}),
        (
            "driven",
            {"driver": "A", "time": "17:30"},
            {"action": "correct", "driven_s": {"A": 1050}},
        ),
    ]:
        fill(page, order, **fields)
        press(page, "[name=apply]")
        assert sent(with_drivers) == message
        expect(page.locator("#ack")).to_contain_text("Accepted")
    page.select_option("#question [name=flag]", "sc")
    with_drivers.ack = {"total_laps": 180, "pit_lap": 11, "stints": [stint(1), stint(169, 300)]}
    press(page, "[name=ask]")
    assert sent(with_drivers) == {"action": "what_if", "flag": "sc"}


def test_a_value_far_from_what_is_known_is_sent_only_once_confirmed(page, with_drivers, questions):
    known = {"laps": 27, "soe": 1.0, "stops_done": 2, "charge_to_soe": 1.0, "charge_s": 400}
    with_drivers.publish(with_everything(**known))
    page.goto(with_drivers.url)
    slips = [
        ("laps", {"amount": "270"}, "27 laps done. Make that 270?"),
        ("soe", {"amount": "10"}, "at 100%. Make that 10%?"),
        ("stops_done", {"amount": "22"}, "2 stops done"),
        ("charge_to", {"amount": "10"}, "charges to 100%. Charge to 10%?"),
        ("charge_for", {"amount": "40"}, "6:40. Charge for 0:40?"),
        ("charger", {"amount": "30"}, "304 kW"),
        ("pace", {"amount": "80"}, "+80%"),
        ("time_left", {"time": "5:43"}, "5:43:20 left. Make that 0:05:43?"),
        ("race_laps", {"amount": "94"}, "194 laps"),
        ("driven", {"driver": "A", "time": "1:40"}, "0:16:40 for A"),
        ("flag", {"flag": "chequered"}, "ends the race"),
    ]
    for order, fields, words in slips:
        fill(page, order, **fields)
        with page.expect_event("dialog"):
            page.click("[name=apply]")
        expect(page.locator("#words")).to_be_visible()
        assert words in questions.asked[-1]
    expect(page.locator("#ack")).to_contain_text("Not sent")
    assert not with_drivers.commands

    fill(page, "laps", amount="28")
    press(page, "[name=apply]")
    expect(page.locator("#ack")).to_contain_text("Accepted")
    assert len(questions.asked) == len(slips)
    questions.answer = True
    fill(page, "laps", amount="270")
    press(page, "[name=apply]")
    assert sent(with_drivers) == {"action": "correct", "laps": 270}


def test_a_race_of_swaps_has_no_field_for_a_charge(page):
    with Served({"charger": {"swap_s": 40}}) as served:
        served.publish(with_everything(stop_kind="swap"))
        served.ack = {"total_laps": 180, "pit_lap": 12, "stints": [stint(2), stint(168, 40)]}
        page.goto(served.url)
        page.fill("#question [name=lap]", "12")
        press(page, "[name=ask]")
        expect(page.locator("#answer th")).to_have_text(["", "Laps", "Box on", "Stops"])
        expect(page.locator("[name=to_soe]")).to_be_hidden()
        assert "Charge" not in page.inner_text("[name=order]")


def test_the_form_objects_to_what_the_daemon_would_refuse_by_a_fields_name(page, served):
    served.publish(advice())
    page.goto(served.url)
    for order, amount in (("charge_to", "0"), ("pace", "300"), ("charger", "0"), ("laps", "1e6")):
        fill(page, order, amount=amount)
        expect(page.locator("[name=amount]:invalid")).to_have_count(1)


def test_a_choice_half_made_outlives_new_advice(page, served):
    served.publish(advice())
    page.goto(served.url)
    fill(page, "laps", amount="12")
    served.publish(advice(1100, 11))
    expect(page.locator("#laps .value")).to_have_text("11")
    press(page, "[name=apply]")
    assert sent(served) == {"action": "correct", "laps": 12}
