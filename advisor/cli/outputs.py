"""The files that commands write. An output replaces only an earlier output of its own kind.

An option that names an output has its kind's `check` as a callback, so that a slip is refused
before the work, and the file is written through the kind's `writing`.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from advisor.errors import InputError

MARKED_WITHIN_BYTES = 2**24  # a PDF names its maker at its end


@dataclass(frozen=True)
class OutputKind:
    """A kind of file that a command writes, and how to know one."""

    name: str
    recognises: Callable[[Path], bool]
    suffixes: tuple[str, ...] = ()  # if there are any, its name must end in one

    def check(self, path: Path | None) -> Path | None:
        """The path, if an output of this kind may be written there. Else raises InputError."""
        if path is None:
            return None
        if self.suffixes and path.suffix.lower() not in self.suffixes:
            raise InputError(f"{path}: end the name of {self.name} with {', '.join(self.suffixes)}")
        with _blaming(path):
            if path.is_dir():
                raise InputError(f"{path}: that is a folder; give a file's name")
            if path.is_file() and path.stat().st_size and not self.recognises(path):
                raise InputError(
                    f"{path} exists and is not {self.name}, so it was left alone; give another name"
                )
            if not path.parent.is_dir():
                raise InputError(f"{path}: cannot write it, as there is no folder {path.parent}")
            if not os.access(path if path.exists() else path.parent, os.W_OK):
                raise InputError(f"{path}: cannot write there; check the permissions")
        return path

    @contextmanager
    def writing(self, path: Path) -> Iterator[Path]:
        """A draft to write, which then replaces `path` in one step. A failure leaves it whole."""
        self.check(path)
        with _blaming(path):
            if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout
                yield path
                return
            target = path.resolve()
            draft = target.with_name(f".draft-{os.getpid()}{path.suffix}")
            try:
                yield draft
                if target.exists():
                    shutil.copymode(target, draft)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)

    def write_text(self, path: Path, text: str) -> None:
        """Write the whole file, as UTF-8."""
        with self.writing(path) as draft:
            draft.write_text(text, encoding="utf-8")


def begins_with(pattern: bytes) -> Callable[[Path], bool]:
    """A test of whether a file's first bytes match a regular expression."""

    def matches(path: Path) -> bool:
        with path.open("rb") as file:
            return re.match(pattern, file.read(MARKED_WITHIN_BYTES), re.DOTALL) is not None

    return matches


def page_titled(title: str) -> Callable[[Path], bool]:
    """A test of whether a file is an HTML page whose title begins with these words."""
    return begins_with(rb"<!doctype html>.{0,2000}?<title>" + re.escape(title.encode()))


def _is_config(path: Path) -> bool:
    from advisor.files.documents import read_toml
    from advisor.settings import Settings

    try:
        return read_toml(path).keys() <= Settings.model_fields.keys()
    except InputError:
        return False


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); check the path") from error


CONFIG = OutputKind("a config", _is_config)
MAP = OutputKind("a map", begins_with(rb".{1,3}\xa6format\xb1stint-advisor-map"))
PLOT = OutputKind(
    "a plot", begins_with(rb"(\x89PNG|%PDF|<\?xml).*?Matplotlib"), (".png", ".svg", ".pdf")
)
REPORT = OutputKind("a race report", page_titled("Race report"))
SHEET = OutputKind("a stint sheet", page_titled("Stint sheet"))
TRACES = OutputKind("a stint's traces", begins_with(b"distance_m,time_s,speed_kph,limit_kph,"))
