"""Warnings of things that happened, which stay up for a while."""

from dataclasses import dataclass, field

from advisor.notices import Kind, Notice

SHOWN_S = 300


@dataclass(slots=True)
class NoticeBoard:
    """Each warning, by its code, with the race time at which it comes down."""

    posted: dict[str, tuple[Notice, float]] = field(default_factory=dict)

    def post(self, notice: Notice, time_s: float) -> None:
        """Put a warning up, in place of any earlier one of its kind."""
        self.posted[notice.code] = (notice, max(time_s, 0.0) + SHOWN_S)

    def take_down(self, kind: Kind) -> None:
        """Remove a warning that has been dealt with."""
        self.posted.pop(kind.code, None)

    def showing(self, time_s: float) -> list[Notice]:
        """The warnings that are up now."""
        return [notice for notice, until_s in self.posted.values() if time_s < until_s]
