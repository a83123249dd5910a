"""Warnings about the plan."""

from advisor.notices import Kind

CANNOT_REACH_PIT = Kind(
    code="cannot_reach_pit",
    text="NOT ENOUGH ENERGY to reach the pit: {} short at best.",
    meaning="Even at the map's slowest pace, the car goes under `soe_min` before the box",
    remedy="Tell the driver to save all possible energy, and box",
    alarm="MAY NOT REACH THE PIT",
)
CANNOT_FINISH = Kind(
    code="cannot_finish",
    text="NOT ENOUGH ENERGY to reach the flag: {} short at best.",
    meaning="The same, for the flag, with no stop that helps",
    remedy="Save all possible energy, or park the car",
    alarm="MAY NOT FINISH",
)
EMERGENCY_STOP = Kind(
    code="emergency_stop",
    text="Emergency stop: the pit lane is closed, and the car cannot wait.",
    meaning="The pit lane is closed, and the car cannot last until it opens",
    remedy="Box, and follow your series' rule for emergency service",
    alarm="EMERGENCY STOP",
)
IN_RESERVE = Kind(
    code="in_reserve",
    text="Using {} of the reserve: save energy now.",
    meaning="The car can make it only by using some of the reserve, or that spares a last stop",
    remedy="Hold the driver to the target, which is the slowest",
)
STOP_NOT_SEEN = Kind(
    code="stop_not_seen",
    text="No stop is seen yet. If the car stayed out: {}",
    meaning="The car was called in, and the feed has no `in_pit` to show that it came; or it is "
    "in the lane a lap before its call, and may drive through. The text gives what follows if it "
    "does not stop",
    remedy="Look at the box. If the car is not there, act on the text",
)
STINT_TOO_LONG = Kind(
    code="stint_too_long",
    text="This stint passes the longest allowed by {:duration}.",
    meaning="The stint will pass its limit whatever is done or, in the box, it has",
    remedy="Box as called, and expect a penalty",
)
STINT_AT_RISK = Kind(
    code="stint_at_risk",
    text="If the car stays slow, this stint may pass the longest allowed by {:duration}.",
    meaning="The stint keeps to its limit only if the caution ends soon, or if the car is further "
    "on than a slow feed places it",
    remedy="Box at the first chance, or set the caution's end if it is known",
)
STOPS_MISSING = Kind(
    code="stops_missing",
    text="No time is left for {} of the mandatory stops.",
    meaning="No time is left for all the mandatory stops",
    remedy="Check `stops_done` against your own count",
)
TOO_MANY_STOPS = Kind(
    code="too_many_stops",
    text="The car would run flat, so this stop is one more than pit.max_stops allows.",
    meaning="Every allowed stop is made, the flag is out of reach, and so is the next line but one",
    remedy="Box, and expect a penalty or retire the car there",
    alarm="ONE STOP TOO MANY",
)
OUTSIDE_WINDOW = Kind(
    code="outside_window",
    text="The car needs a stop {}, outside {}.",
    meaning="No plan reaches the flag with every stop inside its window",
    remedy="Expect a penalty, or weigh it against parking the car",
)
MUST_SAVE = Kind(
    code="must_save",
    text="At the energy that the driver really uses, the car falls short: save energy now.",
    meaning="The plan reaches the flag, or the pit, only if the driver comes down to the target",
    remedy="Hold the driver to the target",
    alarm="DRIVER MUST SAVE",
)
WILL_DERATE = Kind(
    code="will_derate",
    text="No plan was found that keeps the battery under its limit: expect derated, slower laps.",
    meaning="The other rules want a pace that the pack cannot hold, so the plan leaves heat out",
    remedy="Expect the plan's times to slip, and watch the longest stint",
)
DRIVER_LIMIT = Kind(
    code="driver_limit",
    text="{} every driver's limits: {}.",
    meaning="The best plan breaks a limit on a driver's time. The text names the first, and says "
    "whether it is shown that every plan must",
    remedy="Check the drivers' clocks against the official ones, and lift any pin",
)
DRIVER_AT_RISK = Kind(
    code="driver_at_risk",
    text="If the caution lasts, {}.",
    meaning="The plan breaks a limit on a driver's time, but an early green could save it",
    remedy="Box as called, or set the caution's end if it is known",
)
DRIVER_MARGIN = Kind(
    code="driver_margin",
    text="A flag on the in-lap could take {} past {}: the plan has less than the usual margin.",
    meaning="The plan keeps a driver's longest time, but not with the margin for a flag",
    remedy="Box as called, and at the first chance if a flag comes out late in that stint",
)
DRIVER_DUE = Kind(
    code="driver_due",
    text="{} must be out of the car within {:duration}, or pass {}.",
    meaning="The driver is within three laps of a limit, so a missed stop, a flag or one more "
    "lap would break it",
    remedy="Make sure that the driver boxes as called",
)
DRIVER_OWED = Kind(
    code="driver_owed",
    text="{} must get in at the next stop to reach their least driving time.",
    meaning="A driver's least time can still be met, but by no later stop than the next",
    remedy="Have that driver ready",
)
OVERRIDE_IGNORED = Kind(
    code="override_ignored",
    text="{} cannot be kept.",
    meaning="A pinned lap or driver, or a fixed charge, is no longer possible",
    remedy="Lift it, or set another",
)
EXTRA_LAP = Kind(
    code="extra_lap",
    text="An extra lap is too close to call: carrying the energy for it.",
    meaning="The car will cross the line within `race.finish_margin_s` of the end",
    remedy="Nothing: it carries energy for either outcome",
)
HELD_FOR_CLOCK = Kind(
    code="held_for_clock",
    text="Wait for the countdown: a car that left sooner could not last until time is up.",
    meaning="Under the `clock` finish, the last stint can go no further on its energy or its time "
    "limit, and another stop would not fit. So it starts later, and goes as far",
    remedy="Hold the car until `go`",
)
EASE_OFF = Kind(
    code="ease_off",
    text="Keep to the target lap time: crossing sooner may add a lap.",
    meaning="Crossing sooner could add a lap that the car has no energy for",
    remedy="Have the driver keep to the target lap time",
)
LEADER_CLOSE = Kind(
    code="leader_close",
    text="The leader will cross close to the end of time: allowing for its extra lap.",
    meaning="The leader may or may not start another lap, or is late for its last crossing",
    remedy="Nothing: the plan allows for it",
)
LEADER_UNKNOWN = Kind(
    code="leader_unknown",
    text="No leader timing: allowing for the leader to finish a whole lap after time is up.",
    meaning="The finish is `leader`, and there is no leader timing",
    remedy="Send `leader_line_s` and `leader_lap_s`. Until then it carries up to a lap's energy "
    "too much",
)
STOPS_UNKNOWN = Kind(
    code="stops_unknown",
    text="Earlier stops are unknown, so none count toward the rules: send stops_done.",
    meaning="It joined mid-race, and counts no earlier stop toward the least or the most allowed",
    remedy="Send `stops_done`, or set it with `correct`",
)
STINT_START_UNKNOWN = Kind(
    code="stint_start_unknown",
    text="The stint's start is unknown, so it is estimated from energy: send stint_start_s.",
    meaning="It joined mid-stint, and estimates the stint's age from energy",
    remedy="Send `stint_start_s`",
)
SOLVER_FALLBACK = Kind(
    code="solver_fallback",
    text="{}: this is the search's plan.",
    meaning="SCIP failed or ran out of time",
    remedy="Nothing: the plan is checked, only not proved best",
)
