"""Frames to the open pages, over WebSockets.

A page says "next" when it has drawn a frame, and is sent another once there is news or a heartbeat
is due. So nothing queues for a slow page: it skips to the newest. And since each frame was made
after the page asked for it, the page can bound the frame's age on its own clock.
"""

import asyncio
import json
from contextlib import suppress

from aiohttp import web

from advisor.advice.output.message import Advice
from advisor.notices import Notice
from advisor.notices.registry import KINDS
from advisor.service.web.board import Board
from advisor.service.web.forms import form_rules
from advisor.service.web.guard import Access, ForbiddenError
from advisor.service.web.timeline import TimelineSource
from advisor.settings import Settings

HEARTBEAT_S = 0.5
MIN_GAP_S = 0.1  # a race replayed at speed must not spend the daemon's time on frames
PATIENCE_S = 30
MAX_PAGES = 64


class Feed:
    """The open pages, and what each is sent."""

    def __init__(self, board: Board, timeline: TimelineSource, settings: Settings) -> None:
        self._board = board
        self._timeline = timeline
        self._constants = {"title": settings.web.title, "rules": form_rules(settings)}
        self._pages: set[asyncio.Event] = set()
        self._encoded: tuple[Advice | None, str] = (None, "null")

    @property
    def pages(self) -> int:
        """How many are open."""
        return len(self._pages)

    def wake(self) -> None:
        """Tell each page that there is news."""
        for news in self._pages:
            news.set()

    async def serve(self, request: web.Request, access: Access) -> web.WebSocketResponse:
        """Keep one page up to date until it closes."""
        if self.pages >= MAX_PAGES:
            raise ForbiddenError(503, f"No more than {MAX_PAGES} pages can be open at once.")
        socket = web.WebSocketResponse(receive_timeout=PATIENCE_S, max_msg_size=64, compress=False)
        await socket.prepare(request)
        news = asyncio.Event()
        news.set()
        self._pages.add(news)
        try:
            with suppress(ConnectionError, TimeoutError):
                await self._stream(socket, news, access)
        finally:
            self._pages.remove(news)
        return socket

    async def _stream(
        self, socket: web.WebSocketResponse, news: asyncio.Event, access: Access
    ) -> None:
        sent = None
        async for _ in socket:
            with suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), HEARTBEAT_S - MIN_GAP_S)
            news.clear()
            view = self._board.view()
            pulse = {
                **self._constants,
                "access": access,
                "condition": view.condition,
                "age_s": view.age_s,
                "status": view.status,
                "warnings": [_explained(warning) for warning in view.warnings],
            }
            race = self._race(view.advice)
            tail = "" if race is sent else f',"race":{race}'
            sent = race
            async with asyncio.timeout(PATIENCE_S):
                await socket.send_str(f'{{"pulse":{json.dumps(pulse)}{tail}}}')
            await asyncio.sleep(MIN_GAP_S)

    def _race(self, advice: Advice | None) -> str:
        """The bulk of a frame, encoded once for all pages."""
        if advice is not self._encoded[0]:
            history = self._timeline()
            race = advice and history and {"advice": advice.to_wire(), "history": history}
            self._encoded = (advice, json.dumps(race, separators=(",", ":")))
        return self._encoded[1]


def _explained(warning: Notice) -> dict[str, str | None]:
    """A warning, with what the registry knows of it. A journal may hold a code that it lacks."""
    kind = KINDS.get(warning.code)
    return {
        "text": warning.text,
        "alarm": kind.alarm if kind else None,
        "remedy": kind.remedy if kind else None,
    }
