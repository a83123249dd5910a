"""Warnings about the telemetry and what is made of it."""

from advisor.notices import Kind

# The clock

CLOCK_CORRECTED = Kind(
    code="clock_corrected",
    text="The race clock jumped by {:+.0f} s and ran on from there.",
    meaning="The race clock jumped and ran on.",
    remedy="Check the time left against race control.",
)
CLOCK_STALE = Kind(
    code="clock_stale",
    text="No race clock in the telemetry: times are as of the last one.",
    meaning="Other signals arrive, and the clock does not.",
    remedy="Restore the timing feed. Until then the plan has too much time left.",
)
CLOCK_STOPPED = Kind(
    code="clock_stopped",
    text="The race clock has stopped.",
    meaning="The clock is sent and does not move.",
    remedy="Nothing under a red flag. Otherwise check the timing feed.",
)
CLOCK_UNIT = Kind(
    code="clock_unit",
    text="The clock gives {:.3g} s a lap: check telemetry.race_time_s.unit and the map.",
    meaning="Clock over laps is nowhere near a lap of the map.",
    remedy="Set `telemetry.race_time_s.unit`, or choose the right `map`.",
)
RACE_END_MOVED = Kind(
    code="race_end_moved",
    text="The end of the race has moved by {:+.0f} s in all.",
    meaning="`remaining_s` moved the end by 30 s or more.",
    remedy="Confirm it with race control.",
)
RACE_RESTARTED = Kind(
    code="race_restarted",
    text="The race clock started again: all before it was taken as practice.",
    meaning="The clock started again, in a feed with no `session` or after the finish.",
    remedy="Nothing at a real start. If a logger rebooted, send `resume_race`.",
)
LOGGER_RESTARTED = Kind(
    code="logger_restarted",
    text="The logger's clock started again in the same session: the race carries on from {:.0f} s.",
    meaning="The clock started again with the same `session`, before the finish.",
    remedy="Check the time left and the laps against timing. If it is a new race, send `new_race`.",
)
REMAINING_ZERO = Kind(
    code="remaining_zero",
    text="Time left reads 0 with {:.0f} s to run, and is ignored. If 0 stands for no data, add it "
    "to telemetry.remaining_s.placeholders.",
    meaning="`remaining_s` is zero, and no countdown led there.",
    remedy="Add 0 to its `placeholders`. If the race really is over, send the chequered flag or "
    "set `race.duration_s`.",
)

# Laps and flags

FLAG_STUCK = Kind(
    code="flag_stuck",
    text="The feed says {} while the car laps at racing pace: planning for green.",
    meaning="A flag stayed on through laps at racing pace.",
    remedy="Check the flag with race control. It is believed again when it changes, or the laps "
    "turn slow.",
)
FORMATION_LAPS = Kind(
    code="formation_laps",
    text="The feed counted {} before the start: laps here are race laps.",
    meaning="The feed counted laps before the start.",
    remedy="Read `pit_lap` as a race lap. If timing counts them, `correct` the laps.",
)
LAP_MISSED = Kind(
    code="lap_missed",
    text="A crossing of the line was missed: check the count of {} laps against timing.",
    meaning="One counted lap was as long as two, or the car is well past the line with no count.",
    remedy="Compare with timing, and `correct` the laps.",
)
LAP_OVERDUE = Kind(
    code="lap_overdue",
    text="The lap is overdue: the car is slow or stopped, or a crossing was missed.",
    meaning="1.6 laps' time has passed with no crossing.",
    remedy="See whether the car has stopped, or a flag is missing from the feed.",
)
LAPS_CORRECTED = Kind(
    code="laps_corrected",
    text="The lap count was corrected from {} to {}.",
    meaning="The count changed without a crossing.",
    remedy="Compare with timing, and check any pinned pit lap.",
)
POSITION_UNKNOWN = Kind(
    code="position_unknown",
    text="Joined during a lap: the car's place on it is unknown until the line.",
    meaning="The advisor joined mid-lap, with no `lap_fraction`.",
    remedy="Before you relay `box`, check that the car can still make the entry.",
)

# Gaps

CARRIED_FORWARD = Kind(
    code="carried_forward",
    text="No message from the end of lap {}: the car's lap and energy are taken from the plan.",
    meaning="A lap's message is missing, so the car is carried forward on its plan.",
    remedy="Check the lap against timing before you relay `box`. The next message ends the guess.",
)
RETAINED_USED = Kind(
    code="retained_used",
    text="Taken from a retained message of unknown age: {}.",
    meaning="A retained count or flag with no date was taken.",
    remedy="Check it against timing.",
)

# The pit

CHARGE_ENDED = Kind(
    code="charge_ended",
    text="The pack ended its charge at {:.1%}, short of {:.1%}.",
    meaning="The charge stopped by itself with the pack nearly full.",
    remedy="Release the car on `go`. If it was the charger that stopped, start it again.",
)
CHARGER_STOPPED = Kind(
    code="charger_stopped",
    text="No charge is going in, at {:.1%} of the {:.1%} wanted.",
    meaning="The car stands short of its target, and the charge has stopped or never began.",
    remedy="Check the plug and the charger. To leave with what the car has, order that charge.",
    alarm="NOT CHARGING",
)
CHARGER_WEAK = Kind(
    code="charger_weak",
    text="The charger gives {:.0%} of the power expected: the countdown allows for it.",
    meaning="This charge runs at under 75% of the power that the plan expected.",
    remedy="Check the charger and its supply. If it will stay weak, send a `charger` command.",
    alarm="CHARGER WEAK",
)
CHARGING_FLAG_STUCK = Kind(
    code="charging_flag_stuck",
    text="charging is on while the car laps: it is ignored until it goes off.",
    meaning="`charging` stayed on while the car drove.",
    remedy="Mend the signal. Until then a charge is known by the energy alone.",
)
PIT_FLAG_STUCK = Kind(
    code="pit_flag_stuck",
    text="in_pit is on while the car laps: stops are inferred from the energy.",
    meaning="`in_pit` stayed on while the car drove further than a pit lane is long.",
    remedy="Mend the signal. Stops are seen late until then.",
)
STOPS_IN_DOUBT = Kind(
    code="stops_in_doubt",
    text="The count of stops is in doubt since lap {}: {}.",
    meaning="The car may have stopped, and the feed cannot show it. A doubtful stop is not "
    "counted, and the stint's clock runs on.",
    remedy="Send `correct` with the true `stops_done`, even if the count is right.",
)

# Energy and temperature

BATTERY_C_REJECTED = Kind(
    code="battery_c_rejected",
    text="A battery temperature of {:.0f} °C is not plausible: using an estimate.",
    meaning="The last temperature was out of the pack's reach.",
    remedy="Check `telemetry.battery_c.unit`. If it stands for no data, add it to `placeholders`.",
)
SOE_CORRECTED = Kind(
    code="soe_corrected",
    text="The state of energy is corrected by {:+.1%} from the car's reading.",
    meaning="Your `correct` command is in force.",
    remedy="Nothing. Correct it again to change it.",
)
SOE_ESTIMATED = Kind(
    code="soe_estimated",
    text="The feed has no state of energy: it is estimated from laps and stops.",
    meaning="There has never been an energy reading.",
    remedy="Check `telemetry.soe.key`, or `correct` the energy from the dash every few laps.",
)
SOE_FROZEN = Kind(
    code="soe_frozen",
    text="The state of energy has not moved for {:.0f} laps: using an estimate.",
    meaning="The reading has not moved while the car has.",
    remedy="Get the figure from the driver, and `correct` it.",
)
SOE_FROZEN_CHARGING = Kind(
    code="soe_frozen_charging",
    text="The state of energy stands at {:.1%} {}: it has frozen, or {}.",
    meaning="The reading stands with `charging` on, or after a swap. Either it has frozen, or no "
    "energy went in.",
    remedy="Read the charger's display, or check the pack. If all is well, `correct` the energy, "
    "and the countdown goes on from there.",
    alarm="CHECK THE CHARGE",
)
SOE_JUMP = Kind(
    code="soe_jump",
    text="The state of energy jumped from {:.1%} to {:.1%} and stayed there.",
    meaning="An implausible reading persisted.",
    remedy="Confirm it on the dash. If it stands for no data, add it to `placeholders`.",
)
SOE_REJECTED = Kind(
    code="soe_rejected",
    text="A state of energy of {:.1%} is not plausible: using an estimate.",
    meaning="The last reading was implausible.",
    remedy="Confirm it on the dash. If it is true, `correct` the energy to act on it now.",
)
SOE_STALE = Kind(
    code="soe_stale",
    text="No state of energy for {:.0f} s: using an estimate.",
    meaning="A reading is overdue, and the last is over 30 s old.",
    remedy="Get the figure from the driver, and consider a larger `reserve`.",
)

# Drivers

DRIVER_ASSUMED = Kind(
    code="driver_assumed",
    text="{} is assumed to be driving: nothing has said who got in.",
    meaning="The feed names no driver, so the planned change is taken as made.",
    remedy="Send a `driver` command with `now`, to confirm or correct it.",
)
DRIVER_UNKNOWN = Kind(
    code="driver_unknown",
    text="The feed names a driver, {!r}, who is not in the config: the time goes to {}.",
    meaning="`driver` in telemetry matches no name under `[[drivers]]`.",
    remedy="Spell the name as the feed does, or send a `driver` command with `now`.",
)
DRIVING_UNSEEN = Kind(
    code="driving_unseen",
    text="The drivers' clocks leave out the first {:.0f} s of the race.",
    meaning="The advisor joined in mid-race, and cannot know who drove before.",
    remedy="Check the drivers' limits against the official times.",
)
