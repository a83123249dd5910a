"""The latest dash message, for `/dash`, which asks again as soon as it has an answer.

Nothing queues for a slow phone: it skips to the newest. An answer says how long the request and the
message each waited here, so that the page can tell the message's age on its own clock.
"""

import asyncio
import time
from contextlib import suppress

from aiohttp import web

from advisor.advice.dash import Dash

LONGEST_WAIT_S = 1.0


class DashFeed:
    """Holds the latest message, and the requests that wait for the next."""

    def __init__(self) -> None:
        self._dash: Dash | None = None
        self._seq = 0
        self._posted_s = 0.0
        self._news = asyncio.Event()

    def post(self, dash: Dash) -> None:
        """Answer every waiting request with this message."""
        self._dash, self._seq, self._posted_s = dash, self._seq + 1, time.monotonic()
        self._news.set()
        self._news.clear()

    async def get(self, request: web.Request) -> web.Response:
        """The latest message, after a wait for news if the client has it: `?after=SEQ`."""
        asked_s = time.monotonic()
        if request.query.get("after") == str(self._seq):
            with suppress(TimeoutError):
                async with asyncio.timeout(LONGEST_WAIT_S):
                    await self._news.wait()
        now_s = time.monotonic()
        return web.json_response(
            {
                "seq": self._seq,
                "dash": self._dash and self._dash.to_wire(),
                "held_s": self._dash and now_s - self._posted_s,
                "waited_s": now_s - asked_s,
            }
        )
