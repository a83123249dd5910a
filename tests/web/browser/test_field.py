"""The field's view, and our place and rejoin on the main view."""

from playwright.sync_api import expect

from advisor.field.messages import Duel, Tower
from advisor.field.tower import gap_traces, standings
from tests.field.races import car, field_after, race
from tests.web.parts import Served, advice

MARKUP = "<img src=x onerror=alert(1)>"
STOPS = {10: 70, 20: 70}
REJOIN = {"place": 3, "range": (2, 4), "ahead": MARKUP, "behind": None}


def served():
    cars = [car(n, 25, STOPS, start_s=9 * at) for at, n in enumerate([MARKUP, "7", "8"])]
    field = field_after(race(*cars, car("90", 22, STOPS, lap_s=115, class_name="GT"), loops=False))
    duel = Duel(car=MARKUP, gap_s=9, lap_s=99.5, quicker_s=0.5)
    tower = Tower(race_time_s=field.now_s, car="7", duel=duel, cars=tuple(standings(field)))
    server = Served()
    server._server.views["/api/field"] = lambda: tower.model_dump(mode="json", by_alias=True)
    server._server.views["/api/gaps"] = lambda: gap_traces(
        [field.find(n) for n in ("7", MARKUP, "8")]
    )
    return server


def options(**rejoin):
    return [{"pit_lap": 14, "loss_s": 0, "loss_laps": 0, "rejoin": REJOIN | rejoin}]


def test_the_main_view_shows_our_place_and_rejoin_only_with_timing(page):
    with served() as server:
        server.publish(advice())
        page.goto(server.url)
        expect(page.locator("#laps")).to_contain_text("on lap 11")
        expect(page.locator("#view")).to_be_hidden()
        server.publish(advice(seq=2, place=2, options=options()))
        expect(page.locator("#place")).to_have_text("P2")
        expect(page.locator("#rejoin")).to_have_text(
            f"Lap 14 rejoins P3 (2 to 4), behind #{MARKUP}"
        )
        server.publish(advice(seq=3, place=2, flag="sc", options=options(loses_lap="yes")))
        expect(page.locator("#rejoin")).to_contain_text("A stop now loses a lap")


def test_the_field_has_a_view_of_its_own_under_the_call(page):
    with served() as server:
        server.publish(advice(place=2))
        page.goto(server.url)
        page.click("#view")
        expect(page.locator("#tower td strong")).to_have_text([f"#{MARKUP}", "#7", "#8"])
        expect(page.locator("#tower .ours")).to_contain_text("+9.0")
        expect(page.locator("#gaps polyline")).to_have_count(2)
        expect(page.locator("#duel")).to_contain_text(f"9 s behind #{MARKUP}")
        expect(page.locator("#call")).to_be_in_viewport(ratio=1)
        expect(page.locator("#rival")).to_be_in_viewport(ratio=1)
        assert page.locator("img").count() == 0
        page.click("#scope")
        expect(page.locator("#tower tbody tr").last).to_contain_text("P1 GT")
        page.fill("#rival [name=car]", "#8")
        page.fill("#rival [name=stint_laps]", "14")
        page.click("#rival [name=watch]")
        expect(page.locator("#rival-note")).to_contain_text("Done.")
        sent = {"action": "rival", "car": "8", "stint_laps": 14, "watch": True}
        assert server.commands[-1].items() >= sent.items()
        page.click("#view")
        expect(page.locator("#timeline")).to_be_visible()
