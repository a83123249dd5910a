"""The connection to the circuit's timing system. It only listens: nothing is ever sent."""

import asyncio
import os
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import aclosing

import structlog

from advisor.errors import InputError
from advisor.notices import Notice
from advisor.notices.inputs import TIMING_LOST
from advisor.settings.timing import TimingSettings
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.reading import Reading
from advisor.telemetry.rmonitor.board import Scoreboard
from advisor.telemetry.rmonitor.records import LineBuffer

CONNECT_S = 5.0
SILENCE_S = 10.0  # with no heartbeat. A pulled cable closes no socket
RETRY_S = 1.0
READ_BYTES = 4096  # so that a refresh does not hold up the rest of the daemon
SURVEY_BEATS = 3  # to hear our laps as well as our entry
SURVEY_S = 5.0

log = structlog.get_logger()


class LostError(Exception):
    """The connection has ended, or never began. The text says why."""


class TimingFeed:
    """One RMonitor server, followed for one car."""

    def __init__(self, timing: TimingSettings) -> None:
        if timing.host is None or timing.car is None:
            raise InputError("[timing] needs both timing.host and timing.car for a live race")
        self.board = Scoreboard(timing)
        self.car = timing.car
        self.amend: Callable[[Reading], Reading] = lambda reading: reading  # from the field
        self.address = f"{timing.host}:{timing.port}"
        self._timing = timing
        self._fault: str | None = None

    async def follow(self, take: Callable[[Decoded], None]) -> None:
        """Hand over what each record means, and reconnect, until this is cancelled."""
        while True:
            try:
                async for decoded in self._records():
                    take(Decoded(decoded.reading and self.amend(decoded.reading), decoded.faults))
            except LostError as lost:
                if str(lost) != self._fault:
                    log.warning("the timing feed is lost", fault=str(lost))
                self._fault = str(lost)
            self.board.interrupt()
            await asyncio.sleep(RETRY_S)

    async def survey(self) -> str:
        """Listen for a moment, and say what was heard. Raises `InputError` if it is of no use."""
        board, fault = self.board, f"{self.address} sends no RMonitor heartbeat"
        try:
            async with asyncio.timeout(CONNECT_S + SURVEY_S), aclosing(self._records()) as records:
                async for _ in records:
                    if (board.has_car or board.has_list) and board.heartbeats >= SURVEY_BEATS:
                        break
        except LostError as lost:
            fault = str(lost)
        except TimeoutError:
            pass
        if not board.heartbeats:
            raise InputError(f"timing: {fault}; check timing.host and timing.port")
        if notice := board.lacks_car():
            raise InputError(notice.text)
        return f"{self.address}, {board.summary()}"

    def notices(self) -> Iterator[Notice]:
        """What is wrong with the feed now."""
        if self._fault:
            yield TIMING_LOST(fault=self._fault)
        elif notice := self.board.lacks_car():
            yield notice

    async def _records(self) -> AsyncGenerator[Decoded, None]:
        """One connection's records. It ends by raising `LostError`."""
        reader, writer = await self._connect()
        clock, lines = asyncio.get_running_loop(), LineBuffer()
        beat_s = clock.time()
        try:
            while True:
                data, beats = await self._read(reader, beat_s + SILENCE_S), self.board.heartbeats
                for line in lines.feed(data):
                    yield self.board.take(line)
                if self.board.heartbeats > beats:
                    beat_s = clock.time()
                    self._recover()
        finally:
            writer.close()

    async def _connect(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        try:
            async with asyncio.timeout(CONNECT_S):
                return await asyncio.open_connection(self._timing.host, self._timing.port)
        except (OSError, ValueError) as error:  # the latter, for a name that no host could have
            raise LostError(f"cannot reach {self.address} ({_why(error)})") from None

    async def _read(self, reader: asyncio.StreamReader, deadline_s: float) -> bytes:
        try:
            async with asyncio.timeout_at(deadline_s):
                await asyncio.sleep(0)  # a read of buffered data would never give way
                data = await reader.read(READ_BYTES)
        except TimeoutError:
            raise LostError(f"{self.address} sends no RMonitor heartbeat") from None
        except OSError as error:
            raise LostError(f"the link to {self.address} broke ({_why(error)})") from None
        if not data:
            raise LostError(f"{self.address} closed the connection")
        return data

    def _recover(self) -> None:
        if self._fault:
            log.info("the timing feed is back", address=self.address)
        self._fault = None


def _why(error: Exception) -> str:
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno)
    return getattr(error, "strerror", None) or str(error) or "no answer"
