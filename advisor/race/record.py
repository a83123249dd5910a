"""The race so far, as plain frozen data. The page, the report and a spare all read this.

Every time is on the race clock, and every lap number is a race lap.
"""

from dataclasses import dataclass

from advisor.telemetry.reading import Flag


@dataclass(frozen=True, slots=True, kw_only=True)
class Lap:
    """One lap, from line to line."""

    number: int
    end_s: float
    soe: float  # at its end
    lap_s: float | None = None  # with any time in the box; None if its start was not seen
    used_kwh: float | None = None  # net of any charge; None unless it was measured
    is_estimate: bool = False  # no message showed its end


@dataclass(frozen=True, slots=True, kw_only=True)
class Stop:
    """One finished stop that counts. A drive-through or a penalty halt is none."""

    after_lap: int  # the in-lap
    arrived_s: float
    left_s: float
    arrival_soe: float
    left_soe: float
    is_estimate: bool = False  # its times and energies were inferred, and not seen


@dataclass(frozen=True, slots=True)
class Drive:
    """One stint of one driver. Time in the box lies between two of them."""

    driver: str  # as the config spells it
    start_s: float
    end_s: float  # now, for the stint under way


@dataclass(frozen=True, slots=True)
class FlagPeriod:
    """A spell under any flag but green."""

    flag: Flag
    start_s: float
    end_s: float | None = None  # None while it lasts


@dataclass(frozen=True, slots=True)
class OfficialTime:
    """A driver's time by the timekeepers. It stands for all that they drove until `at_s`."""

    driver: str
    driven_s: float
    at_s: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Corrections:
    """What the engineer has set over the feed, for as long as it is in force."""

    laps: int = 0  # added to the feed's count; formation laps and a logger's reboot move it too
    soe: float = 0.0  # added to the feed's reading
    stops: int = 0  # added to the count, until the feed's own count changes
    driver: str | None = None  # named for this stint
    official: tuple[OfficialTime, ...] = ()
    flag: Flag | None = None
    end_s: float | None = None  # the race clock at which time is up
    end_laps: int | None = None  # the race ends after this many laps


@dataclass(frozen=True, slots=True, kw_only=True)
class Record:
    """The race until `time_s`. Once it is finished, that is the finish, and nothing follows."""

    time_s: float
    start_s: float = 0.0  # when the advisor joined, if it missed the start
    start_soe: float = 1.0
    is_finished: bool = False
    laps: tuple[Lap, ...] = ()
    stops: tuple[Stop, ...] = ()
    stops_before: int | None = 0  # made before `start_s`; None when unknown
    drives: tuple[Drive, ...] = ()
    flags: tuple[FlagPeriod, ...] = ()
    corrections: Corrections = Corrections()
    logger_behind_s: float = 0.0  # how far a logger that rebooted is behind the race clock

    @property
    def stops_done(self) -> int | None:
        """The count of finished stops, or None when it is unknown."""
        return None if self.stops_before is None else self.stops_before + len(self.stops)

    @property
    def used_soe(self) -> float:
        """The share of capacity that the recorded laps took."""
        if not self.laps:
            return 0.0
        last = self.laps[-1]
        stops = [stop for stop in self.stops if stop.arrived_s < last.end_s]
        return self.start_soe - last.soe + sum(stop.left_soe - stop.arrival_soe for stop in stops)

    def driver_of(self, lap: Lap) -> str | None:
        """The driver who did most of a lap."""
        start_s = lap.end_s - (lap.lap_s or 0.0)

        def shared_s(drive: Drive) -> float:
            return min(drive.end_s, lap.end_s) - max(drive.start_s, start_s)

        return max(self.drives, key=shared_s).driver if self.drives else None
