"""The conditions that every fleet race must keep. docs/fleet.md states them in words."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from tests.fleet.breaches import breaches
from tests.fleet.codes import (
    CHARGE_IN_DOUBT,
    END_IN_DOUBT,
    ENERGY_IN_DOUBT,
    LAPS_IN_DOUBT,
    NO_ALARM,
    NO_ALARM_UNDER_CAUTION,
    OF_A_LONG_LAP,
    OF_AN_UNCOUNTED_STOP,
    SHORT_OF_ENERGY,
    STOPS_IN_DOUBT,
    WARNS_OF,
)
from tests.fleet.record import RaceRecord, TrueMoment

MOST_HELD_S = 30
MOST_WRONG_CHARGE_S = 30
EARLY_GO_S = 1.0
CAP_SLACK_SOE = 0.01  # a coarse reading of the energy on arrival
WARNING_LASTS_LAPS = 3  # one that was withdrawn before this warns of nothing
LAP_SLACK = 1e-6
# These promise no margin for a flag or a penalty, so a warning as it falls is all that they owe.
OVERRUN_BY_A_FLAG = {"max_stint_s", "max_s", "max_continuous_s", "max_in_window_s"}
OVERRUN_BY_A_FLAG |= {"window_s", "soe_window"}
# The call to box is what breaks these, so a warning that comes with it is in time.
BROKEN_BY_STOPPING = {"window_s", "soe_window", "max_stops"}

CONDITIONS = {
    0: "The advisor runs, and the race ends",
    1: "Never flat, and never under soe_min without a warning a lap before",
    2: "No rule broken without a warning in time to act",
    3: "Never held 30 s past the right release without a warning",
    4: "No charge while it laps, and no stop after the flag",
    5: "The laps and stops are the true ones, or said to be in doubt",
    6: "No false alarm in a race with no fault",
    7: "No stop called into a shut lane without emergency_stop",
}


@dataclass(frozen=True)
class Failure:
    """One way in which a race broke one of the `CONDITIONS`."""

    condition: int
    kind: str
    time_s: float
    words: str = ""


def judge(record: RaceRecord) -> list[Failure]:
    """The first finding of each kind, in order of time."""
    checks = (
        _unfinished,
        _energy,
        _broken_rules,
        _stops_against_the_rules,
        _holds,
        _charge_on_track,
        _stop_after_the_flag,
        _finished_early,
        _wrong_counts,
        _false_alarms,
        _shut_lane,
    )
    findings = [finding for check in checks for finding in check(record)]
    first: dict[str, Failure] = {}
    for finding in sorted(findings, key=lambda finding: finding.time_s):
        first.setdefault(finding.kind, finding)
    return list(first.values())


def _unfinished(record: RaceRecord) -> Iterator[Failure]:
    if not record.car.finished:
        yield Failure(0, "no_end", record.car.race_time_s)


def _energy(record: RaceRecord) -> Iterator[Failure]:
    if (flat_s := _falls_under_s(record, 0.0)) is not None:
        yield Failure(1, "flat", flat_s, f"down to {record.car.lowest_soe:.1%}")
    under_s = _falls_under_s(record, record.settings.battery.soe_min)
    if under_s is not None and not _was_warned(record, under_s, SHORT_OF_ENERGY | ENERGY_IN_DOUBT):
        yield Failure(1, "under_soe_min", under_s, f"down to {record.car.lowest_soe:.2%}")


def _falls_under_s(record: RaceRecord, soe: float) -> float | None:
    for before, after in pairwise(record.moments):
        if after.soe < soe - 1e-9:
            share = (before.soe - soe) / (before.soe - after.soe)
            return before.time_s + share * (after.time_s - before.time_s)
    return None


def _broken_rules(record: RaceRecord) -> Iterator[Failure]:
    for breach in breaches(record.car):
        # The margin that `stint_rule_s` keeps for a flag is spent by a driver who misses the pit.
        has_no_margin = breach.rule in OVERRUN_BY_A_FLAG or (
            breach.rule == "stint_rule_s" and _missed_s(record) < breach.time_s
        )
        shocks_s = _delays_s(record) if has_no_margin else []
        if breach.rule in BROKEN_BY_STOPPING:
            shocks_s.append(_in_lap_began_s(record, breach.time_s))
        if not _was_warned(record, breach.time_s, WARNS_OF[breach.rule], shocks_s):
            yield Failure(2, breach.rule, breach.time_s, breach.words)


def _in_lap_began_s(record: RaceRecord, arrived_s: float) -> float:
    laps = _distance_at(record.moments, arrived_s) - 1 - LAP_SLACK
    return next(moment.time_s for moment in record.moments if moment.distance_laps >= laps)


def _delays_s(record: RaceRecord) -> list[float]:
    """When each flag fell, and each drive-through was served."""
    laps = record.entry.habits.drive_through_laps
    served_s = [next((m.time_s for m in record.moments if m.crossings >= lap), 0.0) for lap in laps]
    return [*(period.start_s for period in record.entry.cautions), *filter(None, served_s)]


def _missed_s(record: RaceRecord) -> float:
    """When the driver went past a pit that was called, or inf."""
    lap = record.crew.missed_lap or math.inf
    return next((moment.time_s for moment in record.moments if moment.crossings >= lap), math.inf)


def _was_warned(
    record: RaceRecord, time_s: float, codes: Collection[str], shocks_s: Collection[float] = ()
) -> bool:
    """Whether a warning stood a lap before this time. After a shock that no advisor could
    foresee, such as a driver who misses the pit, it is due with the next message."""
    moments = record.moments
    laps = _distance_at(moments, time_s)
    due = bisect_right(moments, laps - 1 + LAP_SLACK, key=lambda moment: moment.distance_laps)
    since = bisect_left(moments, laps - WARNING_LASTS_LAPS, key=lambda moment: moment.distance_laps)
    for shock_s in (*shocks_s, _missed_s(record)):
        if shock_s <= time_s:
            heard = (i for i, m in enumerate(moments) if m.was_heard and m.time_s >= shock_s)
            due = max(due, next(heard, 0) + 1)
    return any(moment.told.intersection(codes) for moment in moments[since : max(due, 1)])


def _distance_at(moments: list[TrueMoment], time_s: float) -> float:
    index = min(bisect_left(moments, time_s, key=lambda moment: moment.time_s), len(moments) - 1)
    before, after = moments[max(index - 1, 0)], moments[index]
    if after.time_s <= before.time_s:
        return after.distance_laps
    share = (time_s - before.time_s) / (after.time_s - before.time_s)
    return before.distance_laps + share * (after.distance_laps - before.distance_laps)


def _stops_against_the_rules(record: RaceRecord) -> Iterator[Failure]:
    """The crew keeps these rules by itself, so the advice is judged, and not the car."""
    world, visits = record.car.world, record.car.visits
    for moment in record.moments:
        advice = moment.advice
        if not (moment.in_box and moment.counts and advice and advice.basis.in_pit):
            continue
        visit = visits[moment.stops]
        short_s = moment.least_stop_s - (moment.time_s - visit.arrived_s)
        if advice.call == "go" and short_s > EARLY_GO_S:
            yield Failure(2, "early_go", moment.time_s, f"{short_s:.0f} s before the least stop")
        cap_soe = world.most_added_kwh(visit.flag) / world.settings.battery.capacity_kwh
        over_soe = (advice.charge_to_soe or 0.0) - visit.arrival_soe - cap_soe
        if advice.call == "charge" and over_soe > CAP_SLACK_SOE and not moment.codes:
            yield Failure(2, "over_cap", moment.time_s, f"a charge {over_soe:.1%} over its cap")


def _holds(record: RaceRecord) -> Iterator[Failure]:
    for stop in _runs(record, lambda moment: moment.in_box):
        # No countdown can be timed from before the first message that showed the car there.
        unseen_s = next((m.time_s - stop[0].time_s for m in stop if m.was_heard), 0.0)
        most_s = MOST_HELD_S + unseen_s + EARLY_GO_S
        late = next((moment for moment in stop if moment.held_s > most_s), None)
        if late is None or late.call != "charge":
            continue
        so_far = [moment for moment in stop if moment.time_s <= late.time_s]
        was_seen_ready = any(moment.was_heard and moment.held_s for moment in so_far)
        if _may_charge_sooner(record) and not was_seen_ready:
            continue
        if not any(moment.codes & CHARGE_IN_DOUBT for moment in so_far):
            yield Failure(3, "held", late.time_s, f"ready for {stop[-1].held_s:.0f} s")


def _may_charge_sooner(record: RaceRecord) -> bool:
    """Than the config says, which only a message from the box can tell the advisor."""
    truth = record.entry.truth
    is_quicker = truth.charger > truth.capacity or truth.full_soe < 1
    return is_quicker or "pack_constants" in record.entry.faults


def _charge_on_track(record: RaceRecord) -> Iterator[Failure]:
    """A feed that shows the car's place has 30 s to show that it moves, and any other a lap."""
    wiring = record.entry.wiring
    shows_motion = wiring.rhythm == "steady" and "lap_fraction" in wiring.fields
    for run in _runs(record, lambda moment: moment.call == "charge" and not moment.in_lane):
        for moment in run:
            laps = moment.distance_laps - run[0].distance_laps
            is_long = moment.time_s - run[0].time_s > max(MOST_WRONG_CHARGE_S, 2 * wiring.period_s)
            if moment.was_heard and (laps >= 1 - LAP_SLACK or (shows_motion and is_long and laps)):
                yield Failure(4, "charge_on_track", moment.time_s, f"for {laps:.2f} laps")
                break


def _stop_after_the_flag(record: RaceRecord) -> Iterator[Failure]:
    car, last = record.car, record.moments[-1]
    if not (car.finished and car.visits) or car.visits[-1].lap < car.laps:
        return
    if record.settings.race.finish == "clock":
        return
    arrived_s = car.visits[-1].arrived_s
    flag_s = 0.0 if car.laps >= car.world.last_lap else car.world.flag_s
    if record.settings.race.finish == "lap+1":
        crossings = (m.time_s for m in record.moments if m.crossings == car.laps - 1)
        flag_s = max(flag_s, next(crossings))
    for moment in record.moments:
        is_too_late = flag_s <= moment.time_s < arrived_s and moment.crossings == car.laps - 1
        is_called = moment.was_heard and moment.call == "box" and not moment.in_lane
        if is_too_late and is_called and not moment.codes & END_IN_DOUBT:
            yield Failure(
                4, "box_after_flag", moment.time_s, f"the race ended at {last.time_s:.0f}"
            )


def _finished_early(record: RaceRecord) -> Iterator[Failure]:
    fields = record.entry.wiring.fields
    if record.settings.race.finish == "leader" and "leader_line_s" not in fields:
        return  # nothing tells it when the leader ends the race
    for run in _runs(record, lambda moment: moment.call == "finished"):
        laps = run[-1].distance_laps - run[0].distance_laps
        if laps >= 1 - LAP_SLACK and not any(moment.codes & END_IN_DOUBT for moment in run):
            yield Failure(5, "finished_early", run[0].time_s, f"by {laps:.1f} laps")


def _wrong_counts(record: RaceRecord) -> Iterator[Failure]:
    """A count may lag by less than a lap."""
    counted = [(m, m.counts) for m in record.moments if m.counts and m.was_heard]
    laps = [(moment, laps != moment.crossings) for moment, (laps, _) in counted]
    stops = [(moment, stops not in (None, moment.stops)) for moment, (_, stops) in counted]
    for name, marks, doubts in (("laps", laps, LAPS_IN_DOUBT), ("stops", stops, STOPS_IN_DOUBT)):
        for is_wrong, group in groupby(marks, key=lambda mark: mark[1]):
            run = [moment for moment, _ in group]
            lasts = run[-1].distance_laps - run[0].distance_laps >= 1 - LAP_SLACK
            if is_wrong and lasts and not any(moment.codes & doubts for moment in run):
                truth = (run[0].crossings, run[0].stops)
                words = f"laps and stops {run[0].counts}, and truly {truth}"
                yield Failure(5, f"wrong_{name}", run[0].time_s, words)


def _false_alarms(record: RaceRecord) -> Iterator[Failure]:
    if record.entry.faults:
        return
    true = _true_codes(record)
    is_held_up = _has_red(record) or _has_unseen_flag(record)
    falls_silent = is_held_up and record.entry.wiring.rhythm != "steady"
    for moment in record.moments:
        if moment.counts and moment.advice:
            for warning in moment.advice.warnings:
                if warning.code not in true:
                    yield Failure(6, f"false_{warning.code}", moment.time_s, warning.text)
            if moment.call == "none" and not falls_silent:
                yield Failure(6, "no_call", moment.time_s, moment.advice.reason)


def _true_codes(record: RaceRecord) -> set[str]:
    """The warnings that claim no trouble, or one that this race really had."""
    true = set(NO_ALARM)
    if record.entry.cautions:
        true |= NO_ALARM_UNDER_CAUTION
    if _has_red(record) and not record.settings.cautions.red.clock_runs:
        true.add("race_end_moved")
    if _has_unseen_flag(record):
        true |= OF_A_LONG_LAP
    if record.car.lowest_soe < record.settings.battery.soe_min:
        true |= SHORT_OF_ENERGY
    if any(_has_wrong_stops(moment) for moment in record.moments):
        true |= OF_AN_UNCOUNTED_STOP
    for breach in breaches(record.car):
        true |= WARNS_OF[breach.rule]
    return true


def _has_wrong_stops(moment: TrueMoment) -> bool:
    """Whether a doubt that was voiced is borne out, as after a stop between two messages."""
    is_wrong = moment.counts is not None and moment.counts[1] != moment.stops
    return is_wrong and bool(moment.codes & STOPS_IN_DOUBT)


def _has_unseen_flag(record: RaceRecord) -> bool:
    """Whether one came and went between two messages, which leaves a long lap unexplained."""
    heard_s = [moment.time_s for moment in record.moments if moment.was_heard]
    return any(
        0
        < bisect_left(heard_s, period.start_s)
        == bisect_left(heard_s, period.end_s)
        < len(heard_s)
        for period in record.entry.cautions
    )


def _has_red(record: RaceRecord) -> bool:
    return any(period.flag == "red" for period in record.entry.cautions)


def _shut_lane(record: RaceRecord) -> Iterator[Failure]:
    """A call made before the feed could tell of the closure is not the advisor's fault."""
    car, moments = record.car, record.moments
    for entry_s in car.shut_entries_s:
        last = moments[bisect_left(moments, entry_s, key=lambda moment: moment.time_s) - 1]
        shut = next(each for each in car.world.closures if entry_s + 1e-3 < each.end_s)
        in_time_s = entry_s - record.settings.pit.call_lead_s
        knew = any(m.was_heard and shut.start_s <= m.time_s <= in_time_s for m in moments)
        if knew and last.call == "box" and "emergency_stop" not in last.told:
            yield Failure(7, "shut_lane", entry_s, f"under {shut.flag} since {shut.start_s:.0f} s")


def _runs(record: RaceRecord, holds: Callable[[TrueMoment], bool]) -> Iterator[list[TrueMoment]]:
    """Each unbroken stretch of the race in which something holds."""
    return (list(run) for is_so, run in groupby(record.moments, key=holds) if is_so)
