"""Warnings about messages that cannot be read. Each is counted in the status under its code."""

from advisor.notices import Kind


def _fault(code: str, meaning: str, remedy: str) -> Kind:
    """The reader words these itself, as only it knows the value and the setting at fault."""
    return Kind(code=code, text="{}", meaning=meaning, remedy=remedy)


BAD_VALUE = _fault(
    "bad_value",
    "A value is not a number, a whole count, a date or a name",
    "Check the field's `key`",
)
MALFORMED = _fault(
    "malformed",
    "A message is neither JSON nor MessagePack, or a row of a log is broken",
    "For a bare value, give its field a `topic`",
)
NO_CAR = _fault(
    "no_car", "A car's data came on a shared topic, with no car named", "Check `telemetry.car_key`"
)
NO_FIELDS = _fault(
    "no_fields",
    "A message has no known key, and nothing has been read yet",
    "Set each field's `key`",
)
NOT_AN_OBJECT = _fault(
    "not_an_object",
    "A message is an array or a lone value",
    "Send an object, or give the field a `topic`",
)
OUT_OF_RANGE = _fault(
    "out_of_range",
    "A value is outside its field's limits",
    "If it stands for no data, add it to `placeholders`",
)
TOO_DEEP = _fault("too_deep", "A message is over the nesting limit", "Flatten the message")
TOO_LARGE = _fault(
    "too_large",
    "A message is over the size limit",
    "Publish the advisor's fields on a topic of their own",
)
UNKNOWN_WORD = _fault(
    "unknown_word",
    "A flag or a boolean is not known",
    "Add it to the field's `words`, or to `timing.flags`",
)
WRONG_UNIT = _fault("wrong_unit", "A value fits another unit", "Set the field's `unit`")
NO_START = Kind(
    code="no_start",
    text="race_time_s is a date, and nothing says when the race starts; set race.start",
    meaning="A live clock that is a date or Unix time has nothing to count from",
    remedy="Set `race.start`, and restart the daemon",
)
ENERGY_GAP = Kind(
    code="energy_gap",
    text="volts and amps were missing for {gap_s:.0f} s, so the energy used then is a guess",
    meaning="Energy that is integrated from volts and amps has a hole in it",
    remedy="Compare with the dash, and `correct` the energy",
)
ENERGY_NOT_USED = Kind(
    code="energy_not_used",
    text="by its count, the car uses no energy from lap to lap; {remedy}",
    meaning="Counted energy does not fall over the first laps, so it is not believed",
    remedy="Check the sign of `telemetry.soe.amps`, or `telemetry.soe.counts`",
)
ENERGY_ASSUMED = Kind(
    code="energy_assumed",
    text="Energy is counted from {soe:.0%} at a reading in mid-race: check it against the dash.",
    meaning="The feed gives only energy used, and the daemon did not see the start",
    remedy="Get the figure from the driver, and `correct` the energy",
)
TIMING_LOST = Kind(
    code="timing_lost",
    text="The clock, laps and flag are not arriving: {fault}.",
    meaning="The timing feed cannot be reached, or has gone silent. The daemon keeps trying",
    remedy="Check `timing.host` and the cable. Until it is back, count laps yourself",
)
TIMING_CAR = Kind(
    code="timing_car",
    text="the timing feed has no car {car} (nearest: {nearest}); check timing.car",
    meaning="The timing feed's entry list has come, and our car is not on it",
    remedy="Check `timing.car`. Some feeds list a car only once it has crossed the line",
)
UNKNOWN_RIVAL = Kind(
    code="unknown_rival",
    text="The timing feed has no car {car}, so what you told of it is not used.",
    meaning="`field.cars` or a `rival` command names a car that is not on the entry list",
    remedy="Check the number. A `rival` command with only `car` takes the earlier ones back",
)
TIMING_RECORD = _fault(
    "timing_record",
    "A record of the timing feed is broken, too long, or of a car beyond the limit",
    "Nothing, if it is rare. Otherwise check that `timing.port` serves RMonitor",
)
