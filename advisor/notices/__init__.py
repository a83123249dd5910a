"""Every warning that the advisor can give, one module for each source.

A module's `Kind`s are the registry: docs/warnings.md is written from them.
"""

from dataclasses import dataclass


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
        return Notice(self.code, self.text.format(*figures, **named))
