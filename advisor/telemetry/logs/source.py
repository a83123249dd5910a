"""What every reader of a log is given, and what it yields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from advisor.errors import InputError
from advisor.notices import Notice
from advisor.settings import Settings
from advisor.telemetry.reading import Values

LogRow: TypeAlias = tuple[int, Values, Sequence[Notice]]  # its line, its values and their faults


@dataclass(frozen=True)
class Source:
    """A log, the config to read it by, and a listener for remarks on it."""

    path: Path
    settings: Settings
    say: Callable[[str], None]

    def remark(self, text: str) -> None:
        """Tell the user something about the file."""
        self.say(f"{self.path}: {text}")

    def refusal(self, text: str) -> InputError:
        """The error for a file that cannot be used."""
        return InputError(f"{self.path}: {text}")
