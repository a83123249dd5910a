"""What a daemon's page is sent."""

import asyncio

import aiohttp

from tests.harness import PATIENCE_S


def history_on_page(daemon):
    """The race so far, as a page that is opened now draws it."""
    return asyncio.run(asyncio.wait_for(_first_race(daemon.url), PATIENCE_S))["history"]


async def _first_race(url):
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{url}api/live") as socket:
        while True:
            await socket.send_str("next")
            if race := (await socket.receive_json()).get("race"):
                return race
