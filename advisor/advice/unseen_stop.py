"""What to say of a stop that the feed cannot show yet.

A feed with no `in_pit` shows a car in its box just as it shows one that drove past. The plan is
for the worse of the two. Until the energy tells them apart, what would follow from a missed
stop is said calmly and as a condition, so that an ordinary stop raises no alarm.
"""

from advisor.advice.question import Question
from advisor.notices import Notice
from advisor.notices.plan import CANNOT_FINISH, CANNOT_REACH_PIT, IN_RESERVE, STOP_NOT_SEEN

DRIVEN_ON_LAPS = 0.1  # of a lap's energy, which no way into the box takes
SHORT = {kind.code for kind in (CANNOT_REACH_PIT, CANNOT_FINISH, IN_RESERVE)}


def may_be_in_the_box(question: Question) -> bool:
    """Whether the car was called in on the lap just ended, and may have come."""
    state, standing = question.state, question.standing
    if standing is None or state.sees_arrival or state.pit or state.from_box:
        return False
    if standing.basis.laps != state.laps:
        return standing.pit_lap == state.laps
    used_kwh = (standing.basis.soe - state.soe) * question.settings.battery.capacity_kwh
    lap_kwh = question.car_map.min_kwh_per_lap
    is_open = any(notice.code == STOP_NOT_SEEN.code for notice in standing.warnings)
    return is_open and (used_kwh < DRIVEN_ON_LAPS * lap_kwh or not state.soe_is_read)


def may_drive_through(question: Question) -> bool:
    """Whether a car that is in the lane a lap before its call may go on, with no more messages
    before the entry."""
    state, standing = question.state, question.standing
    if standing is None or standing.basis.in_pit or not state.is_in_lane_at_line:
        return False
    return standing.call == "stay_out" and standing.pit_lap == question.laps + 1


def hedged(question: Question, notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
    """A plan's warnings, worst first, with those that only a missed stop brings made into one."""
    box = f"Box at the end of lap {question.laps + 1}"
    if question.state.pit and question.state.pit.is_assumed:
        return (*notices, STOP_NOT_SEEN(f"{box}, and save all the energy it can."))
    if may_drive_through(question):
        return (*notices, STOP_NOT_SEEN(f"{box}."))
    if question.standing is None or not may_be_in_the_box(question):
        return notices
    before = {notice.code for notice in question.standing.warnings}
    old = tuple(notice for notice in notices if notice.code in before)
    new = [notice for notice in notices if notice.code not in before]
    texts = [notice.text for notice in new if notice.code not in SHORT]
    if len(texts) < len(new):
        texts.insert(0, "Save all the energy it can, and box as soon as it can.")
    return (*old, STOP_NOT_SEEN(" ".join(texts))) if new else old
