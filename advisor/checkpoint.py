"""The schema of the portable checkpoint: a race as every later release can read it.

This is a stored format, so it shares no class with the code that fills it. A reader passes over
keys that it does not know, and a release may add a field that has a default. To rename a field or
change its meaning, raise the version and convert the older form. Times are on the race clock,
unless a class says otherwise.
"""

from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

Flag: TypeAlias = Literal["green", "fcy", "vsc", "code60", "sc", "red", "chequered"]
HeatFactors: TypeAlias = tuple[float, float, float, float]


class Saved(BaseModel):
    """A part of the checkpoint. It can be filled from any object with these attributes."""

    model_config = ConfigDict(frozen=True, from_attributes=True, defer_build=True)


class SavedNotice(Saved):
    code: str
    text: str


class SavedVisit(Saved):
    """The stop under way."""

    arrived_s: float
    arrival_soe: float
    charging_s: float
    line_ahead: bool  # `laps` does not yet count the in-lap
    flag: Flag  # under which it began
    power_share: float | None  # real over configured power, if this charge is off its usual
    charge_over: bool
    is_assumed: bool  # nothing shows it but the call
    leaving: bool


class SavedDrive(Saved):
    """One stint of one driver, without the time in the box."""

    driver: str
    start_s: float
    end_s: float


class SavedState(Saved):
    """Where the car is, and what it has done. None is unknown."""

    session: str | None
    race_time_s: float
    remaining_s: float
    laps: int
    laps_offset: int  # `laps` less the feed's count
    lap_fraction: float
    line_s: float | None  # the last crossing
    previous_line_s: float | None
    soe: float
    soe_bias: float  # an engineer's correction to the feed's energy
    battery_c: float | None
    flag: Flag
    flag_since_s: float
    flag_is_new: bool  # it came after the last crossing
    pit_open: bool
    sees_lane: bool  # the feed sends `pit_open`
    sees_pit: bool  # the feed sends `in_pit` or `charging`
    pit: SavedVisit | None
    stops_done: int | None
    stint_start_s: float | None
    stint_laps: int | None
    driver: str | None
    driver_assumed: bool
    drives: tuple[SavedDrive, ...]
    leader_line_s: float | None
    leader_lap_s: float | None
    notices: tuple[SavedNotice, ...]


class SavedLap(Saved):
    number: int
    end_s: float
    soe: float
    lap_s: float | None
    used_kwh: float | None
    is_estimate: bool


class SavedStop(Saved):
    after_lap: int
    arrived_s: float
    left_s: float
    arrival_soe: float
    left_soe: float
    is_estimate: bool


class SavedFlagPeriod(Saved):
    flag: Flag
    start_s: float
    end_s: float | None


class SavedOfficialTime(Saved):
    driver: str
    driven_s: float
    at_s: float


class SavedCorrections(Saved):
    """What the engineer has set over the feed. The first three are added to the feed's figures."""

    laps: int = 0
    soe: float = 0.0
    stops: int = 0
    driver: str | None = None
    official: tuple[SavedOfficialTime, ...] = ()
    flag: Flag | None = None
    end_s: float | None = None
    end_laps: int | None = None


class SavedRecord(Saved):
    """The race from `start_s` until `time_s`."""

    time_s: float
    start_s: float
    start_soe: float
    is_finished: bool
    laps: tuple[SavedLap, ...]
    stops: tuple[SavedStop, ...]
    stops_before: int | None  # made before `start_s`
    drives: tuple[SavedDrive, ...]
    flags: tuple[SavedFlagPeriod, ...]
    corrections: SavedCorrections
    logger_behind_s: float  # since it rebooted


class SavedTimedLap(Saved):
    """A green lap's time, less the time in the box and the tyres' wear."""

    lap: int
    drive_s: float
    error_s: float
    used_kwh: float
    kind: tuple[Literal["box", "flying"], Literal["box", "flag"]]  # how it began and ended
    stopped: bool
    driver: str | None
    blur: float  # of each of its ends, in laps


class SavedFit(Saved):
    """The car against its map."""

    pace: float
    thirst: float
    time_noise: float
    laps: int


class SavedPace(Saved):
    fit: SavedFit
    lane_s: dict[str, float]  # each kind of pit lap's time beyond the map's
    prior_pace: float
    prior_thirst: float


class SavedDriverPaces(Saved):
    paces: dict[str, float]
    support: dict[str, int]  # the laps behind each


class SavedPaceCommand(Saved):
    """A `pace` command in force."""

    factor: float
    before: SavedPace
    surprises: list[float]  # of each lap since, against `before`


class SavedLapTimes(Saved):
    laps: list[SavedTimedLap]
    car: SavedPace
    drivers: SavedDriverPaces
    told: SavedPaceCommand | None
    stint_paces: list[float]  # the log of each stint's pace over the map
    is_mid_stint: bool


class SavedMeteredLap(Saved):
    """A green lap's energy, against its target."""

    used_kwh: float
    target_kwh: float
    planned_kwh: float
    is_flying: bool
    extra_kwh: float  # what its start and end add to a flying lap
    least_kwh: float  # by the map
    error_kwh: float
    blur_kwh: float


class SavedFloor(Saved):
    """The least that a driver is seen to use on a flying lap."""

    kwh: float
    missed_kwh: float
    laps: list[SavedMeteredLap]


class SavedHabit(Saved):
    """How one driver keeps to the energy target."""

    laps: list[SavedMeteredLap]
    floor: SavedFloor | None
    overshoot: float
    noise_kwh: float
    over_target: float | None


class SavedOverrun(Saved):
    kwh: float  # of the reserve, which a stint with no metered laps used


class SavedCharge(Saved):
    in_lap: int
    configured_s: float
    real_s: float


class SavedCharger(Saved):
    charges: list[SavedCharge]
    share: float | None  # its power over the config's
    full_soe: float | None  # where the pack ends its own charge


class SavedPitLoss(Saved):
    losses_s: list[float]
    loss_s: float


class SavedCaution(Saved):
    laps_s: tuple[float, ...]
    laps_kwh: tuple[float, ...]
    lengths_s: tuple[float, ...]


class SavedCautions(Saved):
    seen: dict[str, SavedCaution]  # by flag
    flag: Flag
    since_s: float


class SavedHeatFilter(Saved):
    """The pack's temperature, and the logs of the factors on its heating and cooling."""

    battery_c: float
    logs: list[float]
    covariance: list[list[float]]
    factors: HeatFactors
    sensor_is_fine: bool


class SavedWaypoint(Saved):
    time_s: float
    distance_laps: float
    held_kwh: float
    in_box: bool
    battery_c: float | None
    flag: str


class SavedHeat(Saved):
    estimator: SavedHeatFilter
    last: SavedWaypoint  # up to which the filter has run
    baseline_c: float  # what the plans expected
    baseline_s: float
    baseline_factors: HeatFactors
    read_s: float | None
    is_estimated: bool


class SavedLearning(Saved):
    """What has been learnt of the car, and the laps and charges that it was learnt from."""

    lap_times: SavedLapTimes
    habits: dict[str, SavedHabit]  # by driver; "" for none
    latest_driver: str
    overrun: SavedOverrun
    charger: SavedCharger
    told_charger_kw: float | None
    pit_loss: SavedPitLoss
    cautions: SavedCautions
    heat: SavedHeat | None


class SavedOverrides(Saved):
    pit_lap: int | None
    charge_to_soe: float | None
    charge_s: float | None
    reserve_kwh: float | None
    caution_end_s: float | None
    next_driver: str | None


class SavedDates(Saved):
    """On the journal's steady clock."""

    dated_s: float  # of the last advice
    heard_s: float  # of the last reading with a clock
    wall_ahead_s: float  # the wall clock less the steady one
    held_at_s: float | None  # the race clock as a gap in the link began


class SavedRival(Saved):
    stint_laps: int | None
    stop_s: float | None


class SavedRivals(Saved):
    cars: dict[str, SavedRival]
    watched: str | None


class PortableCheckpoint(Saved):
    """All that the advisor needs to go on with a race.

    `standing`, `last_lap` and `acks` are published messages, whose layout has its own promise.
    """

    version: Literal[1]
    seq: int
    race_number: int
    state: SavedState | None
    evidence: SavedLearning
    overrides: SavedOverrides
    dates: SavedDates
    standing: dict[str, Any] | None
    last_lap: dict[str, Any] | None
    acks: list[dict[str, Any]]
    record: SavedRecord | None = None  # release 0.2 kept none
    first_driver: str | None = None  # named before the race was known
    rivals: SavedRivals | None = None  # as the `rival` command told of them
