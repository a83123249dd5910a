"""Telemetry for the first stint of the default race, and ways to compare advice."""

from advisor.service.replay import JournalReplay, ReplayPace


def lap(laps, /, **more):
    """The message at the end of this many laps."""
    return {"race_time_s": 99.0 * laps, "laps": laps, "soe": round(1 - 0.063 * laps, 3), **more}


def essence(advice):
    """An advice, less what depends on the clock, the process and how many went before it."""
    return {k: v for k, v in advice.items() if k not in ("seq", "instance", "issued_at", "solver")}


def overrides(advice):
    """The value of each that is in force, by its action."""
    return {each["action"]: each["value"] for each in advice["overrides"]}


def replayed(journal):
    """The essence of each advice that the journal gives when it is run again."""
    return [essence(advice.to_wire()) for advice in JournalReplay(journal).run(ReplayPace(None))]
