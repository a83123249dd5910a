"""What each warning claims, and what it excuses.

`CAUSES` gives the true troubles that make a warning right, by the names in `troubles.py` and
`glitches.py`. With none of them it is needless, and excuses nothing. So is a code not listed.
"""

import re
from collections.abc import Iterable

from advisor.notices import Kind, Notice, plan

STILL_ENERGY = {"soe_frozen", "soe_frozen_in_charge", "soe_at_line", "soe_missing", "swap_missed"}
WRONG_ENERGY = STILL_ENERGY | {"soe_rebound", "soe_spike", "soe_wild"}
WRONG_CLOCK = {"clock_stopped", "wild_time"}
WRONG_COUNT = {"phantom_lap", "missed_lap", "lap_count_dead"}
LONG_LAP = {"unseen_flag", "red", "breakdown", "penalty"}
THIRSTY = {"thirst", "overshoot", "capacity", "gauge_bow", "ignores_targets"}
NO_NEWS = LONG_LAP | WRONG_CLOCK | {"silence", "slow_charge"}
# After one of these the plan may rightly fear what then does not happen.
UPSETS = NO_NEWS | WRONG_COUNT | {"caution", "drive_through", "missed_box", "flag_stuck"}
LATE = UPSETS | {"traffic", "hidden_visit", "hot"}
SHORT = UPSETS | WRONG_ENERGY | {"short", "rationed"}
STINT_RULES = {"stint_rule_s", "max_stint_s"}
DRIVER_RULES = {"min_s", "max_s", "max_continuous_s", "min_rest_s", "max_in_window_s"}
WINDOWS = {"window_s", "window_laps", "soe_window"}
NO_CHARGE = STILL_ENERGY | {"slow_charge", "full_below_target", "hot", "breakdown", "red"}
NO_CHARGE |= {"soe_rebound"}

CAUSES: dict[str, set[str]] = {
    # The plan.
    "cannot_reach_pit": SHORT,
    "cannot_finish": SHORT | {"max_stops"},
    "must_save": SHORT | THIRSTY,
    "in_reserve": SHORT | {"saving"},
    "last_chance": WRONG_ENERGY | {"low"},
    "emergency_stop": {"shut_lane", "caution", "flag_stuck"},
    "stop_not_seen": {"missed_box", "drive_through", "penalty"} | STILL_ENERGY,
    "stint_too_long": LATE | STINT_RULES,
    "stint_at_risk": LATE | STINT_RULES,
    "stops_missing": LATE | {"min_stops"},
    "too_many_stops": {"max_stops", "hidden_visit"} | WRONG_ENERGY,
    "outside_window": LATE | WRONG_ENERGY | WINDOWS,
    "driver_limit": LATE | DRIVER_RULES | {"name_late"},
    "driver_at_risk": LATE | DRIVER_RULES,
    "driver_due": {"drivers"},
    "driver_margin": {"drivers"},
    "driver_owed": {"drivers"},
    "will_derate": {"hot", "pack_constants"},
    "extra_lap": {"last_stints"},
    "ease_off": {"last_stints"},
    "held_for_clock": {"last_stints"},
    "leader_close": {"leader"},
    "leader_unknown": {"no_leader", "silence"},
    "stops_unknown": {"joins_late"},
    "stint_start_unknown": {"joins_late"},
    # The car.
    "over_target": THIRSTY | {"soe_rebound"},
    "battery_hot": THIRSTY | UPSETS | WRONG_ENERGY | {"hot", "pack_constants", "temperature_stuck"},
    "battery_limit": {"hot", "pack_constants"},
    "battery_c_estimated": {"no_battery_c", "temperature_stuck"} | NO_NEWS,
    "battery_c_rejected": {"temperature_stuck"},
    # The feed.
    "clock_corrected": WRONG_CLOCK,
    "clock_stale": WRONG_CLOCK,
    "clock_stopped": WRONG_CLOCK,
    "race_end_moved": WRONG_CLOCK | {"clock_paused"},
    "remaining_zero": {"remaining_zero"},
    "flag_stuck": {"flag_stuck"},
    "lap_missed": WRONG_COUNT | LONG_LAP | STILL_ENERGY | {"silence"},
    "lap_overdue": WRONG_COUNT | LONG_LAP | STILL_ENERGY | {"silence"},
    "laps_corrected": WRONG_COUNT,
    "position_unknown": {"joins_late", "silence"},
    "carried_forward": NO_NEWS | WRONG_COUNT,
    "charge_ended": {"full_below_target", "slow_charge", "soe_rebound"} | STILL_ENERGY,
    "charger_stopped": NO_CHARGE,
    "charger_weak": NO_CHARGE,
    "soe_frozen_charging": NO_CHARGE,
    "charging_flag_stuck": {"charging_stuck", "charging_under_braking"},
    "pit_flag_stuck": {"in_pit_stuck", "in_pit_flicker"},
    "stops_in_doubt": {"hidden_visit"},
    "soe_frozen": STILL_ENERGY | {"breakdown"},
    "soe_stale": STILL_ENERGY | NO_NEWS | {"soe_wild"},
    "soe_jump": WRONG_ENERGY | {"soe_dip", "breakdown"},
    "soe_rejected": WRONG_ENERGY | {"soe_dip", "breakdown"},
    "driver_assumed": {"no_driver", "name_late"},
    "driving_unseen": {"joins_late"},
    # Not a warning, but held to the same test.
    "no_call": NO_NEWS,
}
# These tell of the plan or of the wiring, and claim no trouble.
NOTES = {"extra_lap", "ease_off", "held_for_clock", "leader_close", "leader_unknown"}
NOTES |= {"driver_assumed", "driver_due", "driver_owed", "driver_margin", "battery_c_estimated"}
# A needless one of these fails a race only if it stands for laps. Any other fails it at once.
MILD = NOTES | {"in_reserve", "stop_not_seen"}

SHORT_OF_ENERGY = {"cannot_reach_pit", "cannot_finish", "emergency_stop", "in_reserve", "must_save"}
SHORT_OF_ENERGY |= {"stop_not_seen"}
ENERGY_IN_DOUBT = {"soe_frozen", "soe_stale", "soe_jump", "soe_rejected", "soe_frozen_charging"}
MEANT_TO_WAIT = {"ease_off", "held_for_clock"}
CHARGE_IN_DOUBT = ENERGY_IN_DOUBT | {"charge_ended", "charger_stopped", "charger_weak"}
CLOCK_IN_DOUBT = {"clock_stopped", "clock_stale"}
LAPS_IN_DOUBT = {"lap_missed", "lap_overdue", "laps_corrected", "carried_forward"}
STOPS_IN_DOUBT = {"stops_in_doubt", "stops_unknown"}
DRIVER_IN_DOUBT = {"driver_assumed", "driving_unseen", "stops_in_doubt"}
TEMPERATURE_IN_DOUBT = {"battery_c_estimated", "battery_c_rejected"}
END_IN_DOUBT = {"leader_close", "leader_unknown", "extra_lap", "remaining_zero"}
WARNS_OF: dict[str, set[str]] = {
    **{rule: {"stint_too_long", "stint_at_risk", "stint_start_unknown"} for rule in STINT_RULES},
    **{rule: {"driver_limit", "driver_at_risk", "driving_unseen"} for rule in DRIVER_RULES},
    "min_stops": STOPS_IN_DOUBT | {"stops_missing"},
    "max_stops": STOPS_IN_DOUBT | {"too_many_stops", "cannot_finish"},
    "window_s": {"outside_window"},
    "window_laps": LAPS_IN_DOUBT | {"outside_window"},
    "soe_window": ENERGY_IN_DOUBT | {"outside_window"},
}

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
