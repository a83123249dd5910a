"""Which session is being followed."""

from dataclasses import dataclass, field

REMEMBERED = 8
RETURN_READINGS = 3
RETURN_WALL_S = 10


@dataclass(slots=True)
class Sessions:
    """A session that has ended is a leak from a backlog, unless it alone goes on being sent."""

    current: str | None = None
    ended: list[str] = field(default_factory=list)
    return_readings: int = 0
    return_wall_s: float = 0.0

    def admits(self, session: str | None, only: str | None, now_s: float) -> bool:
        """Whether a reading of this session is to be taken."""
        if only is not None:
            return (session or self.current or "").casefold() == only.casefold()
        if session is None:
            return True
        if session not in self.ended:
            self.return_readings = 0
            return True
        if not self.return_readings:
            self.return_wall_s = now_s
        self.return_readings += 1
        lasting = now_s - self.return_wall_s >= RETURN_WALL_S
        return lasting and self.return_readings >= RETURN_READINGS

    def follow(self, session: str) -> None:
        """Make this the current session."""
        ended = [*self.ended, self.current] if self.current is not None else self.ended
        self.ended = [name for name in ended if name != session][-REMEMBERED:]
        self.current, self.return_readings = session, 0
