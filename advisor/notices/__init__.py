"""Every warning that the advisor can give, one module for each source.

A module's `Kind`s are the registry: docs/warnings.md is written from them.
"""

from dataclasses import dataclass
from string import Formatter
from typing import Any

from advisor.words import count, duration


class _Spoken(Formatter):
    """Adds two formats to a warning's text: `{:duration}` for seconds, and `{:laps}`."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "duration":
            return duration(value)
        return count(round(value), "lap") if format_spec == "laps" else format(value, format_spec)


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning: a stable code for programs, and a sentence for people."""

    code: str
    text: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Kind:
    """One kind of warning. Call it with the figures that its `text` wants, to get a notice."""

    code: str
    text: str
    meaning: str
    remedy: str
    alarm: str | None = None  # the words of the page's red band, if it earns one

    def __call__(self, *figures: object, **named: object) -> Notice:
        return Notice(self.code, _Spoken().format(self.text, *figures, **named))
