"""Writing the journal from a thread of its own, so that no disk can hold up the event loop.

Once a write fails, records are dropped and `fault` says why, until `mend` succeeds.
"""

import asyncio
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import structlog

from advisor.service.journal import disk
from advisor.service.journal.folder import StateFolder
from advisor.service.journal.frames import HEADER
from advisor.service.journal.records import Bookmark, Record, encode

SYNC_PATIENCE_S = 0.5  # past this, the call is worth more than its record
MAX_BACKLOG = 100_000

log = structlog.get_logger()


class Writer:
    """Appends to `path` from `size` on, cutting off what lies past it; None is a new file."""

    def __init__(self, folder: StateFolder, path: Path | None = None, size: int = 0) -> None:
        self.fault: str | None = None
        self.lagging = False
        self._overflowing = False
        self._folder = folder
        self._path = path
        self._size = size
        self._file: BinaryIO | None = None
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="journal", daemon=True)
        self._thread.start()

    def append(self, record: Record) -> None:
        """Never waits. Past `MAX_BACKLOG`, the record is dropped."""
        overflowing = self._jobs.qsize() > MAX_BACKLOG
        if not overflowing:
            self._jobs.put(partial(self._append, encode(record)))
        elif not self._overflowing:
            self._jobs.put(_overflow)
        self._overflowing = overflowing

    def mend(self, *records: Record) -> None:
        """Try again, with records that make up for those that were dropped."""
        if self._jobs.empty():
            data = b"".join(map(encode, records))
            self._jobs.put(partial(self._mend, data))

    def next_file(self) -> None:
        """What is appended from now on goes to a new journal."""
        self._jobs.put(self._leave_file)

    def checkpoint(self, *records: Record) -> None:
        """Save records that stand for the whole of the journal so far."""
        data = b"".join(map(encode, records))
        self._jobs.put(partial(self._checkpoint, records[0].now_s, data))

    async def sync(self, seq: int) -> None:
        """Wait until all that was appended is on the disk, unless the disk is failing."""
        done: Future[None] = Future()
        self._jobs.put(partial(self._sync, seq, done))
        if not self.lagging:
            synced, _ = await asyncio.wait([asyncio.wrap_future(done)], timeout=SYNC_PATIENCE_S)
            self.lagging = not synced and not done.done()

    def close(self, timeout_s: float = 5.0) -> None:
        """Write out what is left, waiting no longer than this."""
        self._jobs.put(self._leave_file)
        self._jobs.put(None)
        self._thread.join(timeout_s)

    # The rest runs in the writer's thread.

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except OSError as error:
                fault = error.strerror or str(error)
                if fault != self.fault:
                    log.error("cannot write the journal", error=fault)
                self.fault = fault

    def _append(self, data: bytes) -> None:
        if not self.fault:
            self._write(data)

    def _mend(self, data: bytes) -> None:
        if self.fault:
            self._close()  # opening it again cuts off the part of a record that failed
            self._write(data)
            self.fault = None
            log.info("writing the journal again", path=str(self._path))

    def _write(self, data: bytes) -> None:
        file = self._file or self._open()
        data = data if self._size else HEADER + data
        written = 0
        while written < len(data):
            written += file.write(data[written:])
        self._size += written

    def _open(self) -> BinaryIO:
        self._path = self._path or self._folder.next_journal(time.time())
        self._file = disk.open_in_place(self._path)
        self._file.truncate(self._size)
        self._file.seek(self._size)
        disk.sync_folder(self._folder.path)
        if not self.fault:
            log.info("writing the journal", path=str(self._path))
        return self._file

    def _sync(self, seq: int, done: Future[None]) -> None:
        try:
            self._folder.write_seq(seq)
            self._flush()
        finally:
            self.lagging = False
            done.set_result(None)

    def _flush(self) -> None:
        if self._file:
            disk.sync_file(self._file)

    def _checkpoint(self, now_s: float, data: bytes) -> None:
        if self.fault or not self._path:
            return
        self._flush()
        draft = self._folder.checkpoint.with_suffix(".new")
        # It is only a cache: one that is lost or torn costs the next start some time.
        with suppress(OSError):
            draft.write_bytes(HEADER + encode(Bookmark(now_s, self._path.name, self._size)) + data)
            draft.replace(self._folder.checkpoint)

    def _leave_file(self) -> None:
        try:
            self._flush()
        finally:
            self._path, self._size = None, 0
            self._close()

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()


def _overflow() -> None:
    """Stands in the queue where records were dropped, and fails as a write would have."""
    raise OSError("the disk did not answer")
