"""Opening and syncing files, in the way that each system needs."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def open_in_place(path: Path) -> BinaryIO:
    """For reading and writing anywhere, unbuffered. It is made if need be, and never emptied."""
    return open(path, "r+b", 0, opener=lambda name, flags: os.open(name, flags | os.O_CREAT, 0o666))


def sync_file(file: BinaryIO) -> None:
    """Return when what was written would outlast a power cut."""
    if sys.platform == "darwin":
        import fcntl

        # There, fsync stops at the drive's cache. A network share may offer nothing better.
        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def sync_folder(path: Path) -> None:
    """A new file's name is durable only once its folder is synced."""
    try:
        folder = os.open(path, os.O_RDONLY)
    except PermissionError:
        return  # Windows opens no folder, and syncs the name with the file
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
