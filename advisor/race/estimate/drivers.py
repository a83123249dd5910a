"""Who drives, and who has. Drivers change only at stops, and time in the box is nobody's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from advisor.notices import Notice, feed
from advisor.race.record import Drive
from advisor.race.tick import CURRENT_S, Tick
from advisor.settings import Settings

LATE_LAPS = 2  # a name may come this long after the stop at which its driver got in
UNSEEN_STOP_LAPS = 2  # a new name that stands this long with no stop counted has had one unseen


@dataclass(slots=True)
class DriverLog:
    """The feed's name is taken when it changes, so a fixed one cannot undo a command."""

    driver: str
    start_s: float  # of this stint
    drives: list[Drive] = field(default_factory=list)  # finished ones
    is_told: bool = False  # the feed or a command has named this stint's driver
    is_assumed: bool = False  # the plan has
    sent: str | None = None
    stranger: str | None = None  # a name in the feed that is not in the config
    incoming: str | None = None  # named since this stint began, so due to drive the next
    incoming_s: float = 0.0

    @property
    def at_the_wheel(self) -> str:
        """Who is in the car, by the latest word."""
        return self.incoming or self.driver

    def update(self, sent: str | None, in_pit: bool, doubted_s: float | None, tick: Tick) -> bool:
        """Take the feed's name. Returns whether that is another driver, or ends a guess.
        `doubted_s` is the time of the latest stop that is in doubt."""
        before = self.at_the_wheel, self.is_assumed
        if sent is not None and sent != self.sent:
            name = spelt(sent, tick.settings)
            self.sent, self.stranger = sent, None if name else sent
            is_young = tick.time_s - self.start_s < max(tick.expect.lap_s / 2, tick.stride_s)
            is_late = tick.time_s - self.start_s < LATE_LAPS * tick.expect.lap_s and not in_pit
            is_late &= bool(self.drives) and self.drives[-1].driver == self.driver
            if name and self.is_told and not (is_young or is_late):
                self.incoming, self.incoming_s = name, tick.time_s
            elif name:
                # The first word of a stint names its driver, though it comes as that stint ends.
                is_first_word = self.start_s > tick.time_s - tick.stride_s
                self.overrule(name, in_pit and not is_first_word, tick.time_s)
        unseen_s = UNSEEN_STOP_LAPS * tick.expect.lap_s + tick.least_stop_s
        if self.incoming and not in_pit and (doubted_s or 0.0) > self.start_s:
            self.stop(doubted_s or 0.0, doubted_s or 0.0, planned=None)
        if self.incoming and not in_pit and tick.time_s - self.incoming_s > unseen_s:
            self.stop(self.incoming_s, self.incoming_s, planned=None)
        return before != (self.at_the_wheel, self.is_assumed)

    def overrule(self, name: str, in_pit: bool, time_s: float) -> None:
        """This driver is in the car: in the pit for the next stint, and else for all of this."""
        if in_pit:
            self.incoming, self.incoming_s = name, time_s
        else:
            self.driver, self.incoming, self.is_told, self.is_assumed = name, None, True, False

    def stop(self, arrived_s: float, left_s: float, planned: str | None) -> None:
        """A stop has ended one stint and begun the next."""
        end_s = max(arrived_s, self.start_s)
        self.drives.append(Drive(self.driver, self.start_s, end_s))
        self.start_s = max(left_s, end_s)
        if self.incoming:
            self.overrule(self.incoming, in_pit=False, time_s=left_s)
        elif (self.sent is None or self.stranger) and planned not in (None, self.driver):
            self.driver, self.is_told, self.is_assumed = planned or self.driver, False, True

    def take_back(self, time_s: float) -> None:
        """The last stop is not over, or never was."""
        if self.drives:
            last = self.drives.pop()
            if self.is_told and self.driver != last.driver:
                self.incoming, self.incoming_s = self.driver, time_s
            self.is_assumed &= self.driver == last.driver
            self.driver, self.start_s = last.driver, last.start_s

    def make_up(self, driven_s: Mapping[str, float], time_s: float) -> None:
        """Take each driver's time from one who saw the race before we joined it. The order of
        those stints is unknown, so they are laid end to end from the start, this driver's last."""
        first_s, start_s = self._first_s, 0.0
        unseen_s = dict(driven_s)
        for drive in self.so_far(time_s, 0.0):
            unseen_s[drive.driver] = unseen_s.get(drive.driver, 0.0) - (drive.end_s - drive.start_s)
        earlier: list[Drive] = []
        for name in sorted(unseen_s, key=lambda name: name == self.driver):
            if (end_s := min(start_s + unseen_s[name], first_s)) > start_s:
                earlier.append(Drive(name, start_s, end_s))
                start_s = end_s
        self.drives[:0] = earlier

    def adopt(self, drives: Sequence[Drive], until_s: float) -> None:
        """Take another's stints until then, in place of these. Any that began since stay."""
        own = [*self.drives, Drive(self.driver, self.start_s, self.start_s)]
        later = [drive for drive in own[1:] if drive.start_s > until_s]
        end_s = max((drive.end_s for drive in own if drive not in later), default=0.0)
        last = replace(drives[-1], end_s=max(end_s, drives[-1].end_s))
        self.drives = [*drives[:-1], last, *later]
        current = self.drives.pop()
        self.is_assumed &= current.driver == self.driver
        self.driver, self.start_s = current.driver, current.start_s

    @property
    def _first_s(self) -> float:
        return self.drives[0].start_s if self.drives else self.start_s

    def who_drove(self, end_s: float) -> str:
        """The driver of the lap that has just ended."""
        return (
            self.drives[-1].driver
            if self.drives and self.start_s >= end_s - CURRENT_S
            else self.driver
        )

    def so_far(self, end_s: float, shift_s: float) -> tuple[Drive, ...]:
        """Every stint, with this one as far as `end_s`, on the clock that the feed shows."""
        drives = (*self.drives, Drive(self.driver, self.start_s, max(end_s, self.start_s)))
        if not shift_s:
            return drives
        return tuple(
            replace(drive, start_s=drive.start_s + shift_s, end_s=drive.end_s + shift_s)
            for drive in drives
        )

    def warnings(self) -> list[Notice]:
        """Those that last as long as their cause."""
        notices = [feed.DRIVING_UNSEEN(self._first_s)] if self._first_s > 0 else []
        if self.stranger:
            notices.append(feed.DRIVER_UNKNOWN(self.stranger, self.at_the_wheel))
        elif self.is_assumed and not self.incoming:
            notices.append(feed.DRIVER_ASSUMED(self.driver))
        return notices


def spelt(name: str, settings: Settings) -> str | None:
    """A name as the config spells it, in any letter case. None if it has no such driver."""
    wanted = name.strip().casefold()
    return next((each.name for each in settings.drivers if each.name.casefold() == wanted), None)
