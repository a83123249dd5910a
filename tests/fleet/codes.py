"""Which warnings speak of which trouble. A warning about something else excuses nothing."""

import re
from collections.abc import Iterable

from advisor.notices import Kind, Notice, plan

SHORT_OF_ENERGY = frozenset(
    {"cannot_reach_pit", "cannot_finish", "emergency_stop", "in_reserve", "must_save"}
    | {"stop_not_seen"}
)
ENERGY_IN_DOUBT = frozenset({"soe_frozen", "soe_stale", "soe_jump", "soe_rejected"})
MEANT_TO_WAIT = frozenset({"ease_off", "held_for_clock"})
CHARGE_IN_DOUBT = ENERGY_IN_DOUBT | {
    "charge_ended",
    "charger_stopped",
    "charger_weak",
    "soe_frozen_charging",
    "clock_stopped",
    "clock_stale",
    *MEANT_TO_WAIT,
}
LAPS_IN_DOUBT = frozenset({"lap_missed", "laps_corrected", "carried_forward", "formation_laps"})
STOPS_IN_DOUBT = frozenset({"stops_in_doubt", "stops_unknown"})
END_IN_DOUBT = frozenset({"leader_close", "leader_unknown", "extra_lap", "remaining_zero"})
STINT_WARNINGS = frozenset({"stint_too_long", "stint_at_risk", "stint_start_unknown"})
DRIVER_WARNINGS = frozenset(
    {"driver_limit", "driver_at_risk", "driver_due", "driver_owed", "driving_unseen"}
)
WARNS_OF: dict[str, frozenset[str]] = {
    "stint_rule_s": STINT_WARNINGS,
    "max_stint_s": STINT_WARNINGS,
    "min_stops": STOPS_IN_DOUBT | {"stops_missing"},
    "max_stops": STOPS_IN_DOUBT | {"too_many_stops", "cannot_finish"},
    "window_s": frozenset({"outside_window"}),
    "soe_window": ENERGY_IN_DOUBT | {"outside_window", "soe_frozen_charging"},
    "min_s": DRIVER_WARNINGS,
    "max_s": DRIVER_WARNINGS,
    "max_continuous_s": DRIVER_WARNINGS,
    "min_rest_s": DRIVER_WARNINGS,
    "max_in_window_s": DRIVER_WARNINGS,
}
# These tell of the plan or of the wiring, and claim no trouble.
NO_ALARM = MEANT_TO_WAIT | (
    {"extra_lap", "leader_close", "leader_unknown", "in_reserve", "solver_fallback"}
    | {"driver_assumed", "driver_due", "driver_owed", "battery_c_estimated", "stop_not_seen"}
)
NO_ALARM_UNDER_CAUTION = frozenset({"stint_at_risk", "driver_at_risk", "emergency_stop"})
# A doubtful stop is not counted, and the stint's clock runs on: these then follow.
OF_AN_UNCOUNTED_STOP = STOPS_IN_DOUBT | STINT_WARNINGS | {"driver_limit", "stops_missing"}
OF_A_LONG_LAP = frozenset({"stops_in_doubt", "carried_forward"})


_WORDS = {
    kind.code: max(re.split(r"\{.*?\}", kind.text), key=len)
    for kind in vars(plan).values()
    if isinstance(kind, Kind)
}


def told_by(warnings: Iterable[Notice]) -> set[str]:
    """Their codes, and those of the warnings that `stop_not_seen` quotes."""
    texts = {warning.code: warning.text for warning in warnings}
    quoted = texts.get(plan.STOP_NOT_SEEN.code, "")
    return {*texts, *(code for code, words in _WORDS.items() if words in quoted)}
