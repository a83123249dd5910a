"""What is known of the race at one moment, and what has just happened in it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from advisor.notices import Notice
from advisor.race.record import Drive as Drive
from advisor.race.record import FlagPeriod, OfficialTime
from advisor.telemetry.reading import Flag


@dataclass(frozen=True, slots=True, kw_only=True)
class PitVisit:
    """The stop that the car is making now."""

    arrived_s: float  # race clock when it stopped in the box, as well as that is known
    unsure_s: float = 0.0  # how much sooner than that it may have stopped
    arrival_soe: float
    charging_s: float = 0.0  # time spent charging so far; the rest counts as service
    line_ahead: bool = False  # `laps` does not yet count the in-lap
    flag: Flag = "green"  # under which the stop began
    power_share: float | None = None  # real over configured power, if this charge is off its usual
    charge_over: bool = False  # no more energy will come: the pack ended its charge, or is swapped
    is_assumed: bool = False  # nothing shows it but the call
    leaving: bool = False  # it has rolled from its box, and is still in the lane


@dataclass(frozen=True, slots=True, kw_only=True)
class RaceState:
    session: str | None = None
    race_time_s: float  # below zero before the start
    remaining_s: float  # below zero once time is up
    end_laps: int | None = None  # set by hand: the race ends after this many laps
    laps: int
    soe: float  # the best estimate now
    soe_error: float = 0.0  # how far below `soe` the truth may be: coarse, noisy or estimated
    soe_is_read: bool = True  # and not an estimate
    lap_fraction: float = 0.0
    from_box: bool = False  # this lap began in the box or on the grid
    line_s: float | None = None  # race clock at the car's last crossing
    previous_line_s: float | None = None  # and at the one before
    lines_sooner_s: tuple[float, float] = (0.0, 0.0)  # how much earlier each may have been
    line_error_s: float = 0.0  # the time between readings, if only those place the line
    speaks_at_line_only: bool = False  # so a flag is heard of late
    flag: Flag = "green"
    flag_since_s: float = 0.0
    flag_is_new: bool = False  # it came after the last crossing, even if with the same clock
    flag_lap_kwh: float = 0.0  # used by the last whole lap under this slow flag
    flag_periods: tuple[FlagPeriod, ...] = ()  # all but green, so far
    pit_open: bool = True
    sees_lane: bool = False  # the feed sends `pit_open`, which then outranks the closure rules
    pit: PitVisit | None = None
    sees_pit: bool = True  # False while the feed has sent neither `in_pit` nor `charging`
    sees_arrival: bool = True  # it sends `in_pit`; `charging` shows a stop only after its service
    missed_pit: bool = False  # telemetry shows the car on track past the pit entry
    stops_done: int | None = 0  # finished stops, so not `pit`; None when unknown
    stint_start_s: float | None = 0.0  # None when unknown
    stint_laps: int | None = 0  # laps completed on these tyres; None when unknown
    driver: str | None = None  # None unless the config lists drivers
    driver_assumed: bool = False  # taken from the plan, as nothing said who got in
    drives: tuple[Drive, ...] = ()
    official: tuple[OfficialTime, ...] = ()  # each outranks its driver's `drives` until then
    battery_c: float | None = None  # a believed, recent reading
    leader_line_s: float | None = None
    leader_lap_s: float | None = None
    leader_last_lap_s: float | None = None  # the one that ended at `leader_line_s`, odd or not
    leader_stop_s: float = 0.0  # what it is still due to lose in stops, after that crossing
    leader_heard_s: float | None = None  # it had not crossed again by then
    laps_offset: int = 0  # `laps` less the feed's count
    soe_bias: float = 0.0  # an engineer's correction to the feed's energy
    notices: tuple[Notice, ...] = ()

    @property
    def is_in_lane_at_line(self) -> bool:
        """Whether all that shows a visit is this message from the line: it may drive through."""
        return self.pit is not None and self.pit.arrived_s == self.line_s == self.race_time_s


@dataclass(frozen=True, slots=True)
class Call:
    """The stop that the car was called in for."""

    stop_s: float
    to_soe: float | None
    driver: str | None = None  # who was to leave the box
    lap_soe: float | None = None  # what its out-lap was to use


@dataclass(frozen=True, slots=True)
class Expectation:
    """What the standing plan expects, to carry position and energy forward between readings."""

    lap_s: float
    lap_kwh: float
    charge_kw: float
    box_called: bool = False  # then passing the pit entry is news, and a long silence is not
    pit_lap: int | None = None
    charge_to_soe: float | None = None  # of the stop under way, else of the next
    stop_s: float | None = None  # likewise: its whole planned time in the box
    next_driver: str | None = None
    next_lap_call: Call | None = None  # a second stop, if it is planned a lap after `pit_lap`
    out_lap_kwh: float | None = None  # a lap of the stint after the next stop
    flying_s: float | None = None  # `lap_s` without the pit lane, under green
    pit_loss_s: float = 0.0  # what driving through the lane adds to a lap
    charger_share: float = 1.0  # the charger's usual power over the config's
    derated_kw: float | None = None  # the power that a pack at its temperature limit takes


class Change(StrEnum):
    """Something that calls for new advice."""

    NEW_RACE = "new_race"  # all that went before belongs to another race
    READY = "ready"  # clock, laps and energy are known for the first time in this race
    LAP = "lap"
    FLAG = "flag"
    PIT_LANE = "pit_lane"  # it opened or closed
    PIT = "pit"  # the car came in, began or ceased to charge, left, or missed the entry
    ENERGY = "energy"  # it is not what the last advice took it to be
    CLOCK = "clock"  # the race's end moved, or the clock was corrected
    NOTICE = "notice"  # a warning came or went
    STALE = "stale"
    FRESH = "fresh"


@dataclass(frozen=True, slots=True, kw_only=True)
class LapDone:
    """One whole lap, seen from line to line."""

    lap: int
    lap_s: float
    used_kwh: float | None  # net of any charge; None unless measured at both ends
    flag: Flag | None  # None if it changed during the lap
    out_lap: bool = False  # the race's first lap is one
    in_lap: bool = False
    stationary_s: float = 0.0  # the part of `lap_s` spent in the box
    driver: str | None = None
    tyre_laps: int | None = None  # laps that the tyres had done as it began
    error_laps: float = 0.0  # of its length, if its ends fell between readings
    # If its stop was not seen, `used_kwh` rests on the call, which had this for the out-lap.
    called_kwh: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class HeavyStretch:
    """Part of a lap under green, on which the car clearly used more than was planned."""

    lap_kwh: float  # the least that a whole lap at that rate takes
    planned_kwh: float


@dataclass(frozen=True, slots=True, kw_only=True)
class ChargeDone:
    """A stretch of steady charging, measured between two readings."""

    from_soe: float
    to_soe: float
    charge_s: float


Event: TypeAlias = Change | LapDone | HeavyStretch | ChargeDone
