"""The stint sheet, as a browser prints it."""

import re

import pytest

from advisor.service.web.sheet import render_sheet
from advisor.settings import Settings
from tests.web.parts import stint, with_everything

NAMES = ["<img src=x onerror=alert(1)>", "José María López", "</td>&amp;", *"DEFGH"]


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize(("stints", "drivers", "pages"), [(12, 3, 2), (24, 3, 2), (43, 8, 3)])
def test_it_prints_on_few_pages_and_names_stay_text(page, paper, stints, drivers, pages):
    names = NAMES[:drivers]
    plan = [stint(17, 446 * bool(n), driver=names[n % drivers]) for n in range(stints)]
    given = {"race": {"start": "2026-06-13T16:00:00+02:00"}, "web": {"title": names[0]}}
    advice = with_everything(names, stints=plan, total_laps=10 + 17 * stints)
    page.set_content(render_sheet(advice, Settings.model_validate(given)))
    assert page.locator("#drivers .name").all_text_contents() == names
    assert page.locator("img").count() == 0
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == pages
