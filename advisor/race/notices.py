"""The tracker's warnings."""

from dataclasses import dataclass, field

from advisor.notices import Notice

SHOWN_S = 300  # how long a warning of something that happened stays up

TEXTS = {
    "clock_corrected": "The race clock jumped by {:+.0f} s and ran on from there.",
    "clock_stale": "No race clock in the telemetry: times are as of the last one.",
    "clock_stopped": "The race clock has stopped.",
    "clock_unit": "The clock gives {:.3g} s a lap: check telemetry.race_time_s.unit and the map.",
    "formation_laps": "The feed counted {} before the start: laps here are race laps.",
    "lap_missed": "A crossing of the line was missed: check the count of {} laps against timing.",
    "lap_overdue": "The lap is overdue: the car is slow or stopped, or a crossing was missed.",
    "laps_corrected": "The lap count was corrected from {} to {}.",
    "pit_flag_stuck": "in_pit is on while the car laps: stops are inferred from the energy.",
    "position_unknown": "Joined during a lap: the car's place on it is unknown until the line.",
    "race_end_moved": "The end of the race has moved by {:+.0f} s in all.",
    "race_restarted": "The race clock started again: all before it was taken as practice.",
    "retained_used": "Taken from a retained message of unknown age: {}.",
    "soe_corrected": "The state of energy is corrected by {:+.1%} from the car's reading.",
    "soe_estimated": "The feed has no state of energy: it is estimated from laps and stops.",
    "soe_frozen": "The state of energy has not moved for {:.0f} laps: it may be far lower.",
    "soe_jump": "The state of energy jumped from {:.1%} to {:.1%} and stayed there.",
    "soe_rejected": "A state of energy of {:.1%} is not plausible: using an estimate.",
    "soe_stale": "No state of energy for {:.0f} s: using an estimate.",
}


def notice(code: str, *figures: object) -> Notice:
    return Notice(code, TEXTS[code].format(*figures))


@dataclass(slots=True)
class Board:
    """Warnings of things that happened, each with the race time at which it comes down."""

    posted: dict[str, tuple[Notice, float]] = field(default_factory=dict)

    def post(self, time_s: float, code: str, *figures: object) -> None:
        self.posted[code] = (notice(code, *figures), max(time_s, 0.0) + SHOWN_S)

    def showing(self, time_s: float) -> list[Notice]:
        return [posted for posted, until_s in self.posted.values() if time_s < until_s]
