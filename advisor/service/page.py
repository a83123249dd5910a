"""The web page, started late: aiohttp takes longer to import than the daemon does to connect."""

import asyncio
import importlib
from collections.abc import Awaitable, Callable, Mapping
from typing import TYPE_CHECKING

import structlog

from advisor.advice.dash import Dash
from advisor.advice.output.message import Advice
from advisor.notices import Notice
from advisor.notices.daemon import PAGE_UNAVAILABLE
from advisor.service.web.guard import Guard
from advisor.service.web.timeline import TimelineSource
from advisor.settings import Settings

if TYPE_CHECKING:
    from advisor.service.web.server import WebServer

RETRY_S = 2.0

log = structlog.get_logger()


class Page:
    """Takes advice whether or not the server is up, and no fault of the server's gets out."""

    def __init__(
        self,
        settings: Settings,
        status: Callable[[], dict[str, object]],
        command: Callable[[object], Awaitable[dict[str, object]]],
    ) -> None:
        if settings.web.enabled:
            Guard.from_settings(settings.web)  # so that a bad token stops the start, not the race
        self.url: str | None = None
        self.settled = asyncio.Event()  # set after the first attempt to serve
        self.notice: Notice | None = None
        self.views: Mapping[str, Callable[[], object]] = {}  # more routes that give JSON
        self._settings = settings
        self._status = status
        self._command = command
        self._server: WebServer | None = None
        self._advice: Advice | None = None

    async def serve(self, timeline: TimelineSource) -> None:
        """Start the server, and keep trying while its port or address cannot be had."""
        try:
            if self._settings.web.enabled:
                await self._start(timeline)
        except Exception:
            log.exception("cannot serve the page")
        self.settled.set()

    async def stop(self) -> None:
        """Close the server, if it ever started."""
        if self._server:
            await self._server.stop()

    def publish(self, advice: Advice) -> None:
        """Show this advice, now or once the server is up."""
        self._advice = advice
        if self._server:
            self._server.publish(advice)

    def publish_dash(self, dash: Dash) -> None:
        """Show this on the driver's screen."""
        if self._server:
            self._server.dash.post(dash)

    def publish_status(self) -> None:
        """Tell open pages that the status has changed."""
        if self._server:
            self._server.publish_status()

    async def _start(self, timeline: TimelineSource) -> None:
        await asyncio.to_thread(importlib.import_module, "advisor.service.web.server")
        from advisor.service.web.server import WebServer

        self._server = WebServer(self._settings, timeline, self._status, self._command)
        self._server.views = self.views
        if self._advice:
            self._server.publish(self._advice)
        while (url := await self._server.start()) is None:
            self.notice = PAGE_UNAVAILABLE(why=self._server.bind_error)
            self.settled.set()
            await asyncio.sleep(RETRY_S)
        self.url, self.notice = url, None
        log.info("serving the page", url=url)
