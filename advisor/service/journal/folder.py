"""The state folder: where it is, who holds it, and the names of the files in it."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

import filelock
import platformdirs

from advisor.errors import InputError
from advisor.service.journal.disk import open_in_place
from advisor.settings import Settings

_APP = "stint-advisor"
_JOURNAL_NAME = re.compile(r"(\d+)-\w+\.journal")
_SEQ_DIGITS = 20


def state_path(settings: Settings) -> Path:
    """The folder that the config names, else systemd's, else one of this user's for the car."""
    if settings.state.dir:
        return settings.state.dir
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(os.pathsep)[0])
    car = quote(settings.mqtt.prefix, safe="").replace(".", "%2E")
    return platformdirs.user_state_path(_APP, appauthor=False) / car


def check_writable(path: Path) -> None:
    """Whether the folder could be made and used. It makes nothing and takes no lock."""
    nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise _unusable(path, f"{nearest} is not a folder that this user can write to")


def _unusable(path: Path, why: str | None) -> InputError:
    return InputError(f"{path}: cannot keep the journal there ({why}); set state.dir")


@dataclass(frozen=True)
class StateFolder:
    """A folder that this process holds."""

    path: Path
    _seq: BinaryIO

    @property
    def checkpoint(self) -> Path:
        """Where the checkpoint is kept."""
        return self.path / "checkpoint"

    def last_journal(self) -> Path | None:
        """The one with the highest number, if there is any."""
        return max(self._numbered(), default=(0, None))[1]

    def next_journal(self, wall_s: float) -> Path:
        """Numbers give the order, since a clock at the track can be set back."""
        number = max(self._numbered(), default=(0, None))[0] + 1
        return self.path / f"{number:04}-{datetime.fromtimestamp(wall_s, UTC):%Y%m%dT%H%MZ}.journal"

    def read_seq(self) -> int:
        """The last `seq` written, or 0."""
        self._seq.seek(0)
        digits = self._seq.read(_SEQ_DIGITS)
        return int(digits) if digits.isdigit() else 0

    def write_seq(self, seq: int) -> None:
        """Written over in place, which still works when the disk is too full for the journal."""
        self._seq.seek(0)
        self._seq.write(b"%0*d\n" % (_SEQ_DIGITS, seq))

    def _numbered(self) -> list[tuple[int, Path]]:
        names = (_JOURNAL_NAME.fullmatch(path.name) for path in self.path.iterdir())
        return [(int(name[1]), self.path / name[0]) for name in names if name]


@contextmanager
def hold(path: Path) -> Iterator[StateFolder]:
    """Take the folder for this process. The system lets go of it however the process ends."""
    with ExitStack() as held:
        try:
            path.mkdir(parents=True, exist_ok=True)
            seq = held.enter_context(open_in_place(path / "seq"))
            locked = _lock(seq, path, held)
        except OSError as error:
            raise _unusable(path, error.strerror) from error
        if not locked:
            raise InputError(
                f"{path}: another daemon is using this state folder; stop it, or set state.dir"
            )
        yield StateFolder(path, seq)


def _lock(seq: BinaryIO, path: Path, held: ExitStack) -> bool:
    """Every release locks `seq` itself. A file system that has no locks gets a marker file."""
    try:
        return filelock.lock_descriptor(seq.fileno(), blocking=False)
    except OSError:
        marker = filelock.SoftFileLock(path / "lock", blocking=False)
    try:
        held.enter_context(marker)
    except filelock.Timeout:
        return False
    return True
