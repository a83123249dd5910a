"""The stint sheet, as a browser prints it."""

import re

import pytest
from playwright.sync_api import expect

from advisor.service.web.sheet import render_sheet
from advisor.settings import Settings
from tests.web.parts import Served, stint, with_everything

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


def test_the_page_links_to_a_sheet_whose_styles_pass_the_security_policy(page):
    with Served() as served:
        served.publish(with_everything())
        page.goto(served.url)
        page.goto(served.url + page.get_by_role("link", name="Sheet").get_attribute("href"))
        expect(page.locator("#back")).to_have_css("break-before", "page")
