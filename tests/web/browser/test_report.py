"""The post-race report, made by `advisor replay` and opened from a file in Chromium."""

import json
import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from advisor.advice.core import Advisor
from advisor.cli.output.report import write_report
from advisor.conemap.store import load_map
from advisor.errors import InputError
from advisor.service.web.history import History
from advisor.settings import Settings
from advisor.simulation.car import Car
from advisor.simulation.cautions import Period
from advisor.simulation.race import drive
from advisor.telemetry.reading import Reading
from tests.harness import advisor
from tests.web.parts import advice, with_everything

SETTINGS = Settings(race={"duration_s": 3600})
SESSION = "</script><img src=x><!-- $race"


def race(cautions=(), box_on_lap=None):
    """A simulated race, whose driver may come in uncalled."""
    cone_map = load_map(SETTINGS.map)
    core, car = Advisor(SETTINGS, cone_map), Car(SETTINGS, cone_map, cautions=cautions)
    messages, advices = [], []
    for called in drive(core, car):
        messages.append(car.message() | {"session": SESSION})
        advices.append(called)
        if car.laps + 1 == box_on_lap:
            car.obey(called.model_copy(update={"call": "box", "pit_lap": box_on_lap}))
    return SimpleNamespace(car=car, messages=messages, advices=advices, core=core)


def made_up(*advices):
    """A race that got as far as the last of these, which were made to order."""
    core, last = Advisor(SETTINGS, load_map(SETTINGS.map)), advices[-1].basis
    for lap in range(last.laps + 1):
        time_s = lap * last.race_time_s / last.laps
        core.observe(Reading(race_time_s=time_s, laps=lap, soe=1 - lap * 0.007 / 40), time_s)
    return SimpleNamespace(advices=advices, core=core)


def opened(page, folder, run):
    history = History()
    for each in run.advices:
        history.add(each)
    write_report(folder / "race.html", run.advices, run.core, history)
    page.goto((folder / "race.html").as_uri())


def lost_s(page):
    return float(page.inner_text("#lost .value").removesuffix(" s"))


@pytest.mark.usefixtures("own_tab")
def test_a_log_becomes_one_file_that_tells_the_race(page, tmp_path):
    """It fetches nothing, and markup in the session's name stays text."""
    run = race([Period(600, 900, "sc")])
    (tmp_path / "race.jsonl").write_text("\n".join(map(json.dumps, run.messages)))
    options = ("--report", "race.html", "--set", "race.duration_s=3600")
    done = advisor(tmp_path, "replay", "race.jsonl", *options)
    assert done.returncode == 0, done.stderr
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(url := (tmp_path / "race.html").as_uri())

    expect(page.locator("#session")).to_have_text(SESSION)
    expect(page.locator("#laps .value")).to_have_text(str(run.car.laps))
    expect(page.locator("#stops tbody tr")).to_have_count(run.car.stops)
    expect(page.locator(".stop.done")).to_have_count(run.car.stops)
    expect(page.locator(".caution")).to_have_text("Safety car from 0:10:00")
    expect(page.locator("#lap-times .dot")).to_have_count(run.car.laps)
    calls = page.locator("#calls strong").all_inner_texts()
    assert {"Box", "Go", "To the flag", "Finished"} <= set(calls)
    assert not re.search("null|undefined|NaN", page.inner_text("main"))
    assert [each for each in fetched if not each.startswith("data:")] == [url]


def test_the_least_feed_gives_its_stops_as_estimates_and_no_cool_down_lap(page, tmp_path):
    """It has only the clock, the laps and the energy, at the line."""
    settings = Settings(race={"duration_s": 7200})
    cone_map = load_map(settings.map)
    car, lines = Car(settings, cone_map), {}
    for _ in drive(Advisor(settings, cone_map), car):
        lines.setdefault(
            car.laps, {"race_time_s": car.race_time_s, "laps": car.laps, "soe": car.soe}
        )
    cool_down = {"race_time_s": car.race_time_s + 150, "laps": car.laps + 1, "soe": car.soe - 0.03}
    (tmp_path / "race.jsonl").write_text("\n".join(map(json.dumps, [*lines.values(), cool_down])))
    options = ("--report", "race.html", "--set", "race.duration_s=7200")
    assert advisor(tmp_path, "replay", "race.jsonl", *options).returncode == 0
    page.goto((tmp_path / "race.html").as_uri())

    assert car.stops >= 3
    expect(page.locator("#stop-count .value")).to_have_text(str(car.stops))
    expect(page.locator("#stop-count .note")).to_contain_text("about")
    expect(page.locator(".stop.estimate")).to_have_count(car.stops)
    expect(page.locator("#laps .value")).to_have_text(str(car.laps))
    expect(page.locator("#lap-times .dot")).to_have_count(car.laps)
    expect(page.locator("#lowest p")).to_have_text(
        [f"{car.lowest_soe:.0%}", f"{car.soe:.0%} at the end"]
    )


def test_a_stop_that_was_not_called_shows_and_costs_time(page, tmp_path):
    """The car that obeys loses less against hindsight."""
    opened(page, tmp_path, obedient := race())
    expect(page.locator("#stops tbody tr").first).to_contain_text("this lap")
    left = [f"{each.basis.soe:.0%}" for each in obedient.advices if each.call == "go"]
    expect(page.locator("#stops td:last-child")).to_have_text(left)  # the targets
    obedient_s = lost_s(page)

    wayward = race(box_on_lap=3)
    opened(page, tmp_path, wayward)
    cells = page.locator("#stops tbody tr").first.locator("td").all_inner_texts()
    assert cells[:2] == ["3", f"lap {wayward.advices[2].pit_lap}"]
    assert lost_s(page) > obedient_s + 5


def test_practice_is_left_out_and_a_race_cut_short_says_so(page, tmp_path):
    """One advice is enough for a report."""
    advices = [advice(500, 5, session="practice", flag="red"), advice(200, 2)]
    opened(page, tmp_path, made_up(*advices))
    expect(page.locator("#calls tbody tr")).to_have_count(1)
    expect(page.locator("#laps .note")).to_have_text("in 0:03:20, before the flag")


def test_drivers_heat_swaps_and_a_small_cars_energy_are_reported(page, tmp_path):
    """They outlast a last advice that no longer carries them, and show only where they apply."""
    lap = {"lap": 2, "lap_s": 99, "used_kwh": 0.007, "target_lap_s": 99, "target_kwh": 0.007}
    small = {"target_kwh": 0.007, "last_lap": lap, "stop_kind": "swap", "charge_to_soe": 1}
    advices = [
        with_everything(race_time_s=200, laps=2, call="box", **small),
        with_everything(race_time_s=300, laps=3, call="charge", in_pit=True, battery_c=53, **small),
        advice(400, 4, call="finished"),
    ]
    opened(page, tmp_path, made_up(*advices))
    expect(page.locator("#hottest p")).to_have_text(["53 °C", "limit 55 °C"])
    expect(page.locator("#timeline .limit")).to_have_text("55 °C")
    expect(page.locator("#drivers tbody tr").first).to_contain_text("A0:16:4043:20 short")
    expect(page.locator("#calls strong")).to_have_text(["Box, B next", "Swap", "Finished"])
    expect(page.locator("#lap-energy .dot").nth(1)).to_have_text("Lap 2: 7.00")
    assert "kWh" not in page.inner_text("main")

    opened(page, tmp_path, made_up(advice(200, 2)))
    expect(page.locator("#laps .value")).to_have_text("2")
    assert not re.search("°C|driver", page.inner_text("main"), re.IGNORECASE)


def test_no_advice_is_the_users_to_mend(tmp_path):
    """No empty report is left behind."""
    with pytest.raises(InputError, match="no advice"):
        write_report(tmp_path / "race.html", [], made_up(advice()).core, History())
    assert not list(tmp_path.iterdir())
