"""The state folder: where it is, who holds it, and the names of the files in it."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from advisor.errors import InputError
from advisor.settings import Settings

_JOURNAL_NAME = re.compile(r"(\d+)-\w+\.journal")
_SEQ_DIGITS = 20


def state_path(settings: Settings) -> Path:
    if settings.state.dir:
        return settings.state.dir
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
    return home / "stint-advisor" / quote(settings.mqtt.prefix, safe="").replace(".", "%2E")


def check_writable(path: Path) -> None:
    """Whether the folder could be made and used. It makes nothing and takes no lock."""
    nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise _unusable(path, f"{nearest} is not a folder that this user can write to")


def _unusable(path: Path, why: str | None) -> InputError:
    return InputError(f"{path}: cannot keep the journal there ({why}); set state.dir")


@dataclass(frozen=True)
class StateFolder:
    path: Path
    _lock: int  # the lock file's descriptor

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint"

    def last_journal(self) -> Path | None:
        return max(self._numbered(), default=(0, None))[1]

    def next_journal(self, now_s: float) -> Path:
        """Numbers give the order, since a clock at the track can be set back."""
        number = max(self._numbered(), default=(0, None))[0] + 1
        return self.path / f"{number:04}-{datetime.fromtimestamp(now_s, UTC):%Y%m%dT%H%MZ}.journal"

    def read_seq(self) -> int:
        digits = os.pread(self._lock, _SEQ_DIGITS, 0)
        return int(digits) if digits.isdigit() else 0

    def write_seq(self, seq: int) -> None:
        """Written over in place, which still works when the disk is too full for the journal."""
        os.pwrite(self._lock, b"%0*d\n" % (_SEQ_DIGITS, seq), 0)

    def _numbered(self) -> list[tuple[int, Path]]:
        names = (_JOURNAL_NAME.fullmatch(path.name) for path in self.path.iterdir())
        return [(int(name[1]), self.path / name[0]) for name in names if name]


@contextmanager
def hold(path: Path) -> Iterator[StateFolder]:
    """Take the folder for this process. The kernel lets go of it however the process ends."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = os.open(path / "seq", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise _unusable(path, error.strerror) from error
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{path}: another daemon is using this state folder; stop it, or set state.dir"
            ) from None
        yield StateFolder(path, lock)
    finally:
        os.close(lock)
