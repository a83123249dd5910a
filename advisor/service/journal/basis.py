"""Joining a race from an advice, where the readings behind it are not to be had."""

from advisor.advice.output.message import Advice
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

SAME_CLOCK_S = 1.0


def reading_of(advice: Advice, settings: Settings) -> Reading:
    """The advice's basis as a reading. Only what is out of the ordinary is stated, since the feed
    may lack the field to take it back."""
    basis = advice.basis
    length_s = basis.race_time_s + basis.remaining_s
    clock_stopped = abs(length_s - settings.race.duration_s) > SAME_CLOCK_S
    return Reading(
        session=advice.session,
        race_time_s=basis.race_time_s,
        remaining_s=basis.remaining_s if clock_stopped else None,
        laps=basis.laps,
        soe=basis.soe,
        flag=None if basis.flag == "green" else basis.flag,
        in_pit=basis.in_pit or None,
    )
