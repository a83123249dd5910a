"""Retake the pictures of a demo race: the plan with a what-if, and then the field at a `box` call.

python -m docs.screenshot CONFIG
"""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

from playwright.sync_api import Page, sync_playwright

PICTURES = Path(__file__).parent / "img"
PATIENCE_MS = 900_000
NEARING_A_STOP = """(stops) =>
  document.querySelectorAll(".stop.done").length >= stops &&
  /box in [56] laps/.test(document.getElementById("detail")?.textContent)"""
# The demo does not wait for the picture, so the page stops asking for news.
HOLD_AT_BOX = """() => {
  if (document.getElementById("words")?.textContent !== "BOX THIS LAP") return false;
  const [tower, tile] = ["#tower .ours td", "#place"].map((at) => document.querySelector(at));
  if (`P${tower?.textContent} ` !== tile?.textContent) return false;  // the tower lags
  WebSocket.prototype.send = () => {};
  return true;
}"""


def main() -> None:
    """Run the demo until the pictures are taken."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", help="as for `advisor demo -c`")
    parser.add_argument("--after-stops", type=int, default=4, help="how far into the race")
    parser.add_argument("--what-if", default="charger.power_kw=170", help="as typed on the page")
    parser.add_argument("--speed", default="60", help="times real time")
    parser.add_argument("-o", "--output", type=Path, default=PICTURES, help="a folder")
    options = parser.parse_args()
    with _demo(options.config, options.speed) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1920, "height": 1080}, color_scheme="dark")
        page.set_default_timeout(PATIENCE_MS)
        page.goto(url)
        _pose(page, options.after_stops, options.what_if)
        page.screenshot(path=options.output / "pit-wall.png")
        page.click("#view")
        page.mouse.move(0, 0)
        page.wait_for_function(HOLD_AT_BOX)
        page.screenshot(path=options.output / "field.png")
    print(f"Wrote field.png and pit-wall.png in {options.output}")


@contextmanager
def _demo(config: str, speed: str) -> Iterator[str]:
    """The address of a running demo's page."""
    command = [sys.executable, "-m", "advisor", "demo", "-c", config, "--speed", speed]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            lines = demo.stdout or ()
            url = next((line.split()[-1] for line in lines if "http://" in line), None)
            if url is None:
                sys.exit("The demo served no page.")
            Thread(target=list, args=[lines], daemon=True).start()  # or its pipe would fill
            yield url
        finally:
            demo.terminate()


def _pose(page: Page, stops: int, what_if: str) -> None:
    page.fill("#question [name=set]", what_if)
    page.wait_for_function(NEARING_A_STOP, arg=stops)
    page.click("#question [name=ask]")
    if page.wait_for_selector("#answer table, #what-if-note.failed").get_attribute("id"):
        sys.exit(page.inner_text("#what-if-note"))


if __name__ == "__main__":
    main()
