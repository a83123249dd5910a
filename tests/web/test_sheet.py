"""The stint sheet says what the plan says, on the race clock or by the time of day."""

import re
from html import unescape

from advisor.notices.registry import KINDS
from advisor.service.web.sheet import render_sheet
from advisor.settings import Settings
from tests.web.parts import Served, advice, stint, with_everything

LATE_START = Settings.model_validate({"race": {"start": "2026-06-13T22:00:00+02:00"}})


def table(page, name):
    """The text of each cell in a table's body."""
    body = re.search(rf'id="{name}".*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    rows = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in body.split("</tr>")[:-1])
    return [[" ".join(unescape(re.sub("<.*?>", "", c)).split()) for c in row] for row in rows]


def test_each_stint_has_its_driver_laps_targets_and_stop():
    first, second, last = table(render_sheet(with_everything(stops_done=2), LATE_START), "stints")
    assert first[:6] == ["3", "A", "now", "11–14 (4)", "9.40 kWh", "1:40.0"]
    assert first[6:] == ["22:23", "0:23:20", "6%", "100%", "6:40", "6:40", "B in"]
    assert second[:7] == ["4", "B", "22:30", "15–104 (90)", "0.418 kWh", "1:40.0", "Sun 01:00"]
    assert last[-1] == "The flag"


def test_each_driver_is_told_when_to_be_ready():
    assert table(render_sheet(with_everything("ABDC"), LATE_START), "drivers") == [
        ["A", "In the car for 7 min", "2 h"],
        ["B", "Now for 2 h 30 min", "2 h"],
        ["D", "No stint to come", "2 h"],
        ["C", "Sun 00:50 for 2 h 30 min", "50 min"],
    ]


def test_without_a_start_the_times_are_the_race_clocks():
    assert table(render_sheet(with_everything(), Settings()), "stints")[1][6] == "3:00"


def test_the_last_metres_of_a_stint_give_the_laps_targets():
    boxing = advice(
        stints=[stint(0.03, soe_start=0.07), stint(20, 300)],
        total_laps=31,
        target_kwh=2.4,
        target_lap_s=99.96,
    )
    first = table(render_sheet(boxing, Settings()), "stints")[0]
    assert first[2:5] == ["11–11 (1)", "2.40 kWh", "1:40.0"]


def test_the_card_has_every_red_warning_and_the_planned_stops():
    card = render_sheet(with_everything(), Settings()).partition("Emergency card")[2]
    assert all(kind.alarm in card for kind in KINDS.values() if kind.alarm)
    assert re.findall(r"Lap (\d+)", card) == ["14", "104"]


def test_the_served_sheet_keeps_the_last_plan_and_says_when_it_is_not_live():
    with Served() as served:
        assert served.request("/sheet").status == 503
        served.publish(with_everything())
        live = served.request("/sheet").text
        served.publish(advice(call="none"))
        withdrawn = served.request("/sheet").text
        assert table(withdrawn, "stints") == table(live, "stints")
        assert ("NOT LIVE" in live, "NOT LIVE" in withdrawn) == (False, True)
        served.publish(advice(call="finished"))
        assert served.request("/sheet").status == 503
