"""The page sounds BOX, GO and the red band once each, and only when it is switched on."""

import pytest
from playwright.sync_api import expect

from tests.web.parts import advice

LISTEN = """
window.notes = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (atS) {
  notes.push(this.frequency.value);
  start.call(this, atS);
};
"""
BOX, GO, SIREN = [880] * 3, [660, 1320], [1400, 900] * 3
FLAT = {"code": "cannot_reach_pit", "text": "Not enough energy."}


@pytest.mark.usefixtures("own_tab")
def test_each_is_sounded_once_as_it_appears(page, served):
    def notes_after(reason, **fields):
        served.publish(advice(reason=reason, **fields))
        expect(page.locator("#reason")).to_have_text(reason)
        return page.evaluate("notes.splice(0)")

    page.add_init_script(LISTEN)
    page.goto(served.url)
    assert notes_after("Switched off.", call="box", pit_lap=10) == []
    page.click("#sound")
    expect(page.locator("#sound")).to_have_text("Sound on")
    assert notes_after("Only the button's beep.") == [880]
    assert notes_after("Box.", call="box", pit_lap=11) == BOX
    assert notes_after("Still box.", call="box", pit_lap=11) == []
    assert notes_after("Missed, and short.", call="box", pit_lap=12, warnings=[FLAT]) == SIREN + BOX
    assert notes_after("Charging.", call="charge") == []
    assert notes_after("Go.", call="go") == GO
    page.reload()
    expect(page.locator("#sound")).not_to_have_text("Sound off")
