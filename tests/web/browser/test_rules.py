"""The page under other rules and cars: swaps, boosts, no stops, small cars, drivers and heat."""

import re

from playwright.sync_api import expect

from tests.web.parts import advice, stint, with_everything

BOX = {"call": "box", "pit_lap": 11, "charge_to_soe": 1}
SWAP = {"stop_kind": "swap", "charge_s": 0, "charge_to_soe": 1}
IN_THE_BOX = {"call": "charge", "in_pit": True, "release_in_s": 30}


def test_the_call_says_what_happens_at_the_stop(page, served):
    """Once the fresh pack reads full, a swap is only a wait."""
    page.goto(served.url)
    boost = {"stop_kind": "boost", "charge_s": 30, "charge_to_soe": 0.6}
    hours = {"charge_s": 10892}
    tyres_only = {"charge_s": 0, "next_driver": "A"}
    for shown, words, detail in [
        (advice(pit_lap=13), "STAY OUT", ["box in 3 laps", "end of lap 13"]),
        (advice(**BOX | SWAP, stints=[stint(1), stint(22, 45)]), "BOX", ["Lap 11", "swap 0:45"]),
        (advice(**IN_THE_BOX | SWAP), "SWAP", ["Change the battery"]),
        (advice(soe=1, **IN_THE_BOX | SWAP), "HOLD", ["Wait for GO"]),
        (advice(**BOX | boost), "BOX", ["Lap 11", "boost 0:30 to 60%"]),
        (with_everything(**BOX | hours), "BOX", ["Lap 11", "charge 3:01:32 to 100%", "B gets in"]),
        (with_everything(**BOX | tyres_only), "BOX", ["Lap 11", "no charge", "A stays in"]),
    ]:
        served.publish(shown)
        expect(page.locator("#detail span")).to_have_text(detail)
        expect(page.locator("#words")).to_contain_text(words)
        assert "to go" not in page.inner_text("body")


def test_a_small_car_with_no_stop_is_managed_in_wh(page, served):
    """Nothing speaks of kWh, of a box, or of the heat and drivers that it does not have."""
    lap = {"lap": 10, "lap_s": 220, "used_kwh": 0.00731, "target_lap_s": 220, "target_kwh": 0.007}
    plan = {"pit_lap": None, "stints": [stint(5)], "total_laps": 15, "stops_left": 0}
    energy = {"target_kwh": 0.007, "last_lap": lap, "learnt": {"reserve_kwh": 0.002}}
    served.publish(advice(call="to_flag", battery_c=30, **plan | energy))
    page.goto(served.url)
    expect(page.locator("#detail span")).to_have_text(
        ["No stop", "5 laps left", "7.00 Wh this lap"]
    )
    expect(page.locator("#target-kwh p")).to_have_text(["7.00 Wh", "last 7.31 +0.31 over"])
    expect(page.locator("#learnt dd").last).to_have_text("2.00 Wh")
    expect(page.locator("#outlook")).to_have_text("forecast 15 laps · no stop left")
    assert not re.search("kWh|°C", page.inner_text("body"))
    assert not re.search("box|driver", page.text_content("#timeline"))


def test_a_slow_lap_under_caution_does_not_change_the_unit(page, served):
    """A reserve being typed would be out by a thousand."""
    served.publish(advice(target_kwh=0.4), advice(1100, target_kwh=0.2, flag="sc"))
    page.goto(served.url)
    expect(page.locator("#target-kwh .value")).to_have_text("0.200 kWh")


def test_the_forecast_gives_its_range_and_what_was_proved(page, served):
    """A range of one value is left out."""
    page.goto(served.url)
    near = {"status": "optimal", "gap_laps": 0.0, "solve_ms": 1}
    for fields, words in [
        ({"solver": near}, ", or 188 to 194 with cautions · 2 stops left · proved best"),
        (
            {
                "total_laps_range": (194, 194),
                "solver": near | {"status": "time_limit", "gap_laps": 0.4},
            },
            " · 2 stops left · within 0.4 laps of the best",
        ),
        (
            {"total_laps_range": None, "solver": near | {"status": "time_limit", "gap_laps": None}},
            " · 2 stops left · not proved best",
        ),
    ]:
        served.publish(with_everything(spread_laps=0.4, **fields))
        expect(page.locator("#outlook")).to_have_text(f"forecast 194 laps{words}")


def test_a_race_over_laps_ends_where_its_plan_does(page, served):
    """The config's six hours are neither the time left nor the length of the timeline."""
    served.publish(advice(call="to_flag", pit_lap=None, stints=[stint(26)]))
    page.goto(served.url)
    expect(page.locator("#clock")).to_have_text("Time left, about0:43:200:16:40 run")
    assert max(re.findall(r"\d:\d\d", " ".join(page.locator("text").all_text_contents()))) == "1:00"


def test_a_race_over_laps_that_outlasts_the_clock_still_has_time_left(page, served):
    served.publish(advice(22000, call="to_flag", pit_lap=None, stints=[stint(6)], target_lap_s=100))
    page.goto(served.url)
    expect(page.locator("#clock")).to_have_text("Time left, about0:10:006:06:40 run")


def test_a_rolling_window_shows_where_the_rules_have_one(page, served):
    window = {"in_window_s": 5400, "max_in_window_s": 14400}
    served.publish(advice(drivers=[{"name": "A", "driven_s": 9000, "planned_s": 9000} | window]))
    page.goto(served.url)
    expect(page.locator(".driver")).to_contain_text("window 1h30 of 4h00")


def test_each_drivers_time_stands_against_the_limits(page, served):
    """The timeline names those who have driven and those who will."""
    served.publish(with_everything(race_time_s=0, driver="C"), with_everything(race_time_s=2000))
    page.goto(served.url)
    expect(page.locator(".driver")).to_have_text(
        [
            "Ain the car0:16:40plan 2h00 · min 1h00 · max 4h00this run 0h17 of 2h00",
            "Bnext0:00:00plan 2h00 · min 1h00 · max 4h00",
            "C0:00:00plan 0h50 · min 1h00 · max 4h00will be 10:00 short rests 1:30 more",
        ]
    )
    expect(page.locator("#timeline .turn")).to_have_text(
        ["C from 0:00:00", "A from 0:33:20", "B from 0:46:40", "C from 3:23:20"]
    )


def test_temperature_past_and_planned_is_drawn_against_its_limit(page, served):
    """A pack over its limit is drawn above the line, and its tile says so in words."""
    served.publish(with_everything(race_time_s=0, battery_c=25), with_everything(battery_c=57))
    page.goto(served.url)
    expect(page.locator("#heat p")).to_have_text(["57 °C", "OVER limit 55 °C"])
    limit_y = float(page.get_attribute(".heat .limit line", "y1"))

    def are_over(line):
        points = page.get_attribute(f".heat {line}", "points").split()
        return [float(point.split(",")[1]) < limit_y for point in points]

    assert are_over(".measured") == [False, True]
    assert are_over(".planned") == [True] + [False] * 5
