"""The HTTP server: its routes, and its start and stop."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from functools import partial

import structlog
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from yarl import URL

from advisor.advice.output.message import Advice
from advisor.service.web import assets, metrics
from advisor.service.web.board import Board, Status
from advisor.service.web.dash import DashFeed
from advisor.service.web.feed import Feed
from advisor.service.web.guard import ForbiddenError, Guard
from advisor.service.web.sheet import render_sheet
from advisor.service.web.timeline import TimelineSource
from advisor.settings import Settings
from advisor.telemetry.wire import Rejected, unpack

MAX_COMMAND_BYTES = 4096
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}

log = structlog.get_logger()


class WebServer:
    """The page and the endpoints. It takes advice whether or not it is listening."""

    def __init__(
        self,
        settings: Settings,
        timeline: TimelineSource,
        status: Callable[[], Status],
        command: Callable[[object], Awaitable[Mapping[str, object]]],
    ) -> None:
        self._settings = settings.web
        self._render_sheet = partial(render_sheet, settings=settings)
        self._command = command
        self._guard = Guard.from_settings(settings.web)
        self._assets = assets.read_assets()
        self._board = Board(status)
        self._feed = Feed(self._board, timeline, settings)
        self._metrics = metrics.Metrics(self._board)
        self._runner: web.AppRunner | None = None
        self.dash = DashFeed()
        self.views: Mapping[str, Callable[[], object]] = {}  # more routes that give JSON
        self.bind_error: str | None = None  # why the last `start` failed

    async def start(self) -> str | None:
        """The page's address, or None if it cannot be served yet: `start` may be tried again."""
        host, port = self._settings.host, self._settings.port
        self._runner = web.AppRunner(
            self._application(), access_log=None, logger=_fault_log(), shutdown_timeout=0.1
        )
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, host, port).start()
        except (OSError, ValueError) as error:
            if str(error) != self.bind_error:
                log.warning(
                    "cannot serve the page; check web.host and web.port",
                    host=host,
                    port=port,
                    error=str(error),
                )
            self.bind_error = str(error)
            await self.stop()
            return None
        self.bind_error = None
        if self._guard.exposed and self._guard.token is None:
            log.warning("the page is read-only: set web.token_file to allow commands")
        host, port = self._runner.addresses[0][:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return str(URL.build(scheme="http", host=host, port=port, path="/"))

    async def stop(self) -> None:
        """Stop listening, and close the open pages."""
        runner, self._runner = self._runner, None
        if runner is not None:
            await runner.cleanup()

    def publish(self, advice: Advice) -> None:
        """Show this advice from now on."""
        self._board.post(advice)
        self._metrics.count(advice)
        self._feed.wake()

    def publish_status(self) -> None:
        """Show a change of status now, not at the next heartbeat."""
        self._feed.wake()

    def _application(self) -> web.Application:
        app = web.Application(middlewares=[self._admit], client_max_size=MAX_COMMAND_BYTES)
        app.router.add_get("/", self._get_asset)
        app.router.add_get("/dash", partial(self._get_asset, name="dash.html"))
        app.router.add_get("/sheet", self._get_sheet)
        app.router.add_get("/api/dash", self.dash.get)
        app.router.add_get("/static/{name}", self._get_asset)
        app.router.add_get("/api/live", self._get_live)
        app.router.add_get("/api/advice", self._get_advice)
        app.router.add_post("/api/command", self._post_command)
        app.router.add_get("/healthz", self._get_health)
        app.router.add_get("/metrics", self._get_metrics)
        for path in self.views:
            app.router.add_get(path, self._get_view)
        app.on_response_prepare.append(_add_headers)
        return app

    @web.middleware
    async def _admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._guard.admit(request.headers)
            return await handler(request)
        except ForbiddenError as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else None
            body = {"reason": str(refusal)}
            return web.json_response(body, status=refusal.status, headers=challenge)

    async def _get_asset(self, request: web.Request, name: str = "index.html") -> web.Response:
        name = request.match_info.get("name", name)
        if name not in self._assets:
            raise web.HTTPNotFound
        return web.Response(text=self._assets[name], content_type=assets.content_type(name))

    async def _get_live(self, request: web.Request) -> web.StreamResponse:
        return await self._feed.serve(request, self._guard.access(request.headers))

    async def _get_advice(self, _: web.Request) -> web.Response:
        view = self._board.view()
        if view.advice is None:
            raise ForbiddenError(503, "No advice yet: waiting for telemetry.")
        return web.json_response(
            view.advice.to_wire(), headers={"Advice-Condition": view.condition}
        )

    async def _get_sheet(self, _: web.Request) -> web.Response:
        view = self._board.view()
        if view.plan is None:
            raise web.HTTPServiceUnavailable(text="There is no plan to print.")
        page = self._render_sheet(view.plan, live=view.condition == "live")
        return web.Response(text=page, content_type="text/html")

    async def _get_view(self, request: web.Request) -> web.Response:
        return web.json_response(self.views[request.path]())

    async def _post_command(self, request: web.Request) -> web.Response:
        self._guard.authorise(request.headers)
        # A form on another site cannot send this type.
        if request.content_type != "application/json":
            raise ForbiddenError(415, "Send the command as application/json.")
        try:
            message = unpack(await request.read())
        except web.HTTPRequestEntityTooLarge:
            raise ForbiddenError(413, f"A command is at most {MAX_COMMAND_BYTES} bytes.") from None
        except Rejected as error:
            raise ForbiddenError(400, str(error)) from None
        ack = await self._command(message)
        return web.json_response(ack, status=200 if ack["accepted"] else 422)

    async def _get_health(self, _: web.Request) -> web.Response:
        view = self._board.view()
        healthy = view.condition in ("live", "waiting")
        body = {"condition": view.condition, **view.status}
        return web.json_response(body, status=200 if healthy else 503)

    async def _get_metrics(self, _: web.Request) -> web.Response:
        body = self._metrics.render()
        return web.Response(body=body, headers={"Content-Type": metrics.CONTENT_TYPE})


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _fault_log() -> logging.Logger:
    """aiohttp's log, less malformed requests: it quotes them, and they may hold the token."""
    logger = logging.getLogger(__name__)
    logger.addFilter(_is_our_fault)
    return logger


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)
