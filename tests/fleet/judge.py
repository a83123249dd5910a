"""The conditions that every fleet race must keep, judged on the truth and the published advice.

A warning excuses only the trouble that it names, only while it stands, and only if it is itself
true. docs/fleet.md states the conditions in words.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import groupby, pairwise

from advisor.advice.output.message import Basis
from tests.fleet import codes
from tests.fleet.breaches import breaches
from tests.fleet.entry import stop_needs_s
from tests.fleet.record import RaceRecord, TrueMoment
from tests.fleet.troubles import recent_troubles

MOST_HELD_S = 30
MOST_WRONG_CHARGE_S = 30
EARLY_GO_S = 1.0
CAP_SLACK_SOE = 0.01  # a coarse reading of the energy on arrival
COARSE, GAUGE_STEP = {"soe_whole_percent", "soe_noise"}, 0.01
FLOOR_SLACK_SOE = 0.001
SOUND_GO_SOE = 0.005  # a `go` made on an energy this near the truth was well founded
MOST_WRONG_K = 10
MOST_MILD_LAPS = 2
MOST_EARLY_LAPS = 2.5  # by which a doubt about the end can excuse `finished`
LAP_SLACK = 1e-6
# These promise no margin for a flag or a penalty, so a warning as it falls is all that they owe.
OVERRUN_BY_A_FLAG = {"max_stint_s", "max_s", "max_continuous_s", "max_in_window_s"} | codes.WINDOWS
DELAYS = {"caution", "drive_through", "penalty", "traffic"}
# The call to box is what breaks these, so a warning that comes with it is in time.
BROKEN_BY_STOPPING = codes.WINDOWS | {"max_stops"}

CONDITIONS = {
    0: "The advisor runs, and the race ends",
    1: "Never flat, and never under soe_min without a warning a lap before",
    2: "No rule broken without a warning in time to act",
    3: "Released at the right time, or with a warning",
    4: "No charge while it laps, and no stop after the flag",
    5: "The laps, stops, driver and temperature are the true ones, or said to be in doubt",
    6: "No false alarm",
    7: "No stop called into a shut lane without emergency_stop",
}


@dataclass(frozen=True)
class Finding:
    """One way in which a race went wrong. It fails the race unless it was warned of."""

    condition: int
    kind: str
    time_s: float
    words: str = ""
    was_warned: bool = False


@dataclass(frozen=True, kw_only=True)
class Judgement:
    findings: tuple[Finding, ...] = ()  # the first of each kind, in order of time
    race_s: float = 0.0
    needless_s: float = 0.0  # under a warning that had no true cause
    alarmed_s: float = 0.0  # under any warning of a trouble, true or not
    readings: int = 0
    under_floor: int = 0  # readings at which the truth was under the energy's stated floor

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if not finding.was_warned)


@dataclass(frozen=True, slots=True, kw_only=True)
class Moment(TrueMoment):
    """With its warnings sorted into the true and the needless."""

    recent: frozenset[str]  # the troubles that a warning may speak of
    warned: frozenset[str]
    needless: frozenset[str]


Moments = Sequence[Moment]


def judge(record: RaceRecord) -> Judgement:
    """All that went wrong in a race, warned of or not, and how sound its warnings were."""
    moments = list(map(_weighed, record.moments, recent_troubles(record)))
    checks = (
        _unfinished,
        _energy,
        _broken_rules,
        _stops_against_the_rules,
        _holds,
        _releases,
        _charge_on_track,
        _stop_after_the_flag,
        _finished_early,
        _wrong_beliefs,
        _false_alarms,
        _shut_lane,
    )
    first: dict[str, Finding] = {}
    found = [finding for check in checks for finding in check(record, moments)]
    for finding in sorted(found, key=lambda finding: (finding.was_warned, finding.time_s)):
        first.setdefault(finding.kind, finding)
    spans = [(moment, after.time_s - moment.time_s) for moment, after in pairwise(moments)]
    read = [moment for moment in moments if moment.floor_soe is not None]
    return Judgement(
        findings=tuple(sorted(first.values(), key=lambda finding: finding.time_s)),
        race_s=moments[-1].time_s,
        needless_s=sum(span_s for moment, span_s in spans if moment.needless),
        alarmed_s=sum(span_s for moment, span_s in spans if moment.codes - codes.NOTES),
        readings=len(read),
        under_floor=sum(
            max(record.car.gauge(moment.soe), 0) < moment.floor_soe - FLOOR_SLACK_SOE
            for moment in read
        ),
    )


def _weighed(moment: TrueMoment, recent: frozenset[str]) -> Moment:
    claims = moment.codes | ({"no_call"} if moment.advice and moment.call == "none" else set())
    true = {code for code in claims if not recent.isdisjoint(codes.CAUSES.get(code, ()))}
    quoted = codes.told_by(moment.advice.warnings) - claims if "stop_not_seen" in true else set()
    return Moment(
        **{field.name: getattr(moment, field.name) for field in fields(moment)},
        recent=recent,
        warned=frozenset(true | quoted),
        needless=frozenset(claims - true),
    )


def _unfinished(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    if not record.car.finished:
        yield Finding(0, "no_end", record.car.race_time_s)


def _energy(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    words = f"down to {record.car.lowest_soe:.2%}"
    for flat_s in _falls_under_s(moments, 0.0):
        yield Finding(1, "flat", flat_s, words)
    for under_s in _falls_under_s(moments, record.settings.battery.soe_min):
        warned = _was_warned(moments, under_s, codes.SHORT_OF_ENERGY | codes.ENERGY_IN_DOUBT)
        yield Finding(1, "under_soe_min", under_s, words, warned)


def _falls_under_s(moments: Moments, soe: float) -> Iterator[float]:
    for before, after in pairwise(moments):
        if after.soe < soe - 1e-9 <= before.soe:
            share = (before.soe - soe) / (before.soe - after.soe)
            yield before.time_s + share * (after.time_s - before.time_s)


def _broken_rules(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    missed_s = _onsets_s(moments, {"missed_box"})
    for breach in breaches(record.car):
        # The margin that `stint_rule_s` keeps for a flag is spent by a driver who misses the pit.
        has_no_margin = breach.rule in OVERRUN_BY_A_FLAG or (
            breach.rule == "stint_rule_s" and any(each < breach.time_s for each in missed_s)
        )
        shocks_s = _onsets_s(moments, DELAYS) if has_no_margin else []
        if breach.rule in BROKEN_BY_STOPPING:
            laps = _distance_at(moments, breach.time_s) - 1 - LAP_SLACK
            shocks_s.append(next(each.time_s for each in moments if each.distance_laps >= laps))
        warned = _was_warned(moments, breach.time_s, codes.WARNS_OF[breach.rule], shocks_s)
        yield Finding(2, breach.rule, breach.time_s, breach.words, warned)


def _onsets_s(moments: Moments, troubles: set[str]) -> list[float]:
    """When each spell of these troubles began. Traffic is known only by the lap that it ends."""
    return [
        after.time_s
        for before, after in pairwise(moments)
        if troubles & ((after.troubles - before.troubles) | (before.troubles & {"traffic"}))
    ]


def _was_warned(
    moments: Moments, time_s: float, warnings: set[str], shocks_s: Collection[float] = ()
) -> bool:
    """Whether a warning stood from a lap before this time until it. After a shock that no advisor
    could foresee, such as a driver who misses the pit, it is due with the next message."""
    laps = _distance_at(moments, time_s) - 1 + LAP_SLACK
    due = max(bisect_right(moments, laps, key=lambda moment: moment.distance_laps) - 1, 0)
    for shock_s in (*shocks_s, *_onsets_s(moments, {"missed_box"})):
        if shock_s <= time_s:
            heard = (i for i, m in enumerate(moments) if m.was_heard and m.time_s >= shock_s)
            due = max(due, next(heard, 0))
    # In the lane the advice is already about the next stint, and with no call there is no plan.
    told = [i for i, m in enumerate(moments) if m.call not in ("none", "finished", "charge", "go")]
    first = max((i for i in told if i <= due), default=due)
    owed = [moments[i] for i in told if i > due and moments[i].time_s < time_s]
    stood = warnings & (moments[first].warned | moments[due].warned)
    return bool(stood) and all(warnings & moment.warned for moment in owed)


def _distance_at(moments: Moments, time_s: float) -> float:
    index = min(bisect_left(moments, time_s, key=lambda moment: moment.time_s), len(moments) - 1)
    before, after = moments[max(index - 1, 0)], moments[index]
    if after.time_s <= before.time_s:
        return after.distance_laps
    share = (time_s - before.time_s) / (after.time_s - before.time_s)
    return before.distance_laps + share * (after.distance_laps - before.distance_laps)


def _stops_against_the_rules(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    """The crew keeps these rules by itself, so the advice is judged, and not the car."""
    car = record.car
    for moment in moments:
        advice = moment.advice
        if not (moment.in_box and moment.is_new and advice.basis.in_pit):
            continue
        visit = car.visits[moment.stops]
        short_s = moment.least_stop_s - (moment.time_s - visit.arrived_s)
        if advice.call == "go" and short_s > EARLY_GO_S:
            yield Finding(2, "early_go", moment.time_s, f"{short_s:.0f} s before the least stop")
        cap_soe = car.world.most_added_kwh(visit.flag) / car.world.settings.battery.capacity_kwh
        over_soe = (advice.charge_to_soe or 0.0) - car.gauge(visit.arrival_soe) - cap_soe
        if advice.call == "charge" and over_soe > CAP_SLACK_SOE:
            warned = bool(moment.warned & codes.ENERGY_IN_DOUBT)
            yield Finding(2, "over_cap", moment.time_s, f"{over_soe:.1%} over its cap", warned)


def _holds(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    for stop in _runs(moments, lambda moment: moment.in_box):
        # No countdown can be timed from before the first message that showed the car there.
        unseen_s = next((m.time_s - stop[0].time_s for m in stop if m.was_heard), 0.0)
        coarse_s = GAUGE_STEP * record.entry.design.charge_s if stop[0].recent & COARSE else 0.0
        could_know = not _may_charge_sooner(record)
        for moment in stop:
            could_know |= moment.was_heard and moment.held_s > 0
            is_late = moment.held_s > MOST_HELD_S + unseen_s + coarse_s + EARLY_GO_S
            is_held = moment.call == "charge" and not moment.warned & codes.MEANT_TO_WAIT
            if could_know and is_late and is_held:
                warned = bool(moment.warned & (codes.CHARGE_IN_DOUBT | codes.CLOCK_IN_DOUBT))
                words = f"ready for {stop[-1].held_s:.0f} s"
                yield Finding(3, "held", moment.time_s, words, warned)


def _may_charge_sooner(record: RaceRecord) -> bool:
    """Than the config says, which only a message from the box can tell the advisor."""
    truth = record.entry.truth
    is_quicker = truth.charger > truth.capacity or truth.full_soe < 1
    return is_quicker or bool({"pack_constants", "gauge_bow"} & {*record.entry.faults})


def _releases(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    """A sound `go` stands, and one on a gauge that still shows the old pack has a warning."""
    for stop in _runs(moments, lambda moment: moment.in_box):
        for before, moment in pairwise(each for each in stop if each.is_new):
            was, now = before.advice.basis, moment.advice.basis
            was_sound = (
                before.call == "go" and was.soe < record.car.gauge(before.soe) + SOUND_GO_SOE
            )
            has_news = (was.flag, was.pit_open) != (
                now.flag,
                now.pit_open,
            ) or "red" in before.troubles
            if was_sound and moment.call == "charge" and not has_news:
                yield Finding(3, "go_taken_back", moment.time_s)
        for moment in stop:
            is_blind = moment.is_new and moment.was_heard and "swap_missed" in moment.troubles
            if is_blind and moment.call == "go" and not moment.warned & codes.CHARGE_IN_DOUBT:
                yield Finding(3, "go_on_old_pack", moment.time_s)


def _charge_on_track(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    """A feed that shows the car's place has 30 s to show that it moves, and any other a lap."""
    wiring = record.entry.wiring
    has_place = wiring.rhythm == "steady" and "lap_fraction" in wiring.fields
    for run in _runs(moments, lambda moment: moment.call == "charge" and not moment.in_lane):
        for moment in run:
            laps = moment.distance_laps - run[0].distance_laps
            is_long = moment.time_s - run[0].time_s > max(MOST_WRONG_CHARGE_S, 2 * wiring.period_s)
            shows_motion = has_place and "lap_count_dead" not in moment.troubles
            if moment.was_heard and (laps >= 1 - LAP_SLACK or (shows_motion and is_long and laps)):
                yield Finding(4, "charge_on_track", moment.time_s, f"for {laps:.2f} laps")
                break


def _stop_after_the_flag(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    car, finish = record.car, record.settings.race.finish
    if not (car.finished and car.visits) or car.visits[-1].lap < car.laps or finish == "clock":
        return
    arrived_s = car.visits[-1].arrived_s
    flag_s = 0.0 if car.laps >= car.world.last_lap else car.world.flag_s
    doubts = codes.END_IN_DOUBT | (codes.LAPS_IN_DOUBT if flag_s == 0 else codes.CLOCK_IN_DOUBT)
    last_lap = [moment for moment in moments if moment.crossings == car.laps - 1]
    if finish == "lap+1":
        flag_s = max(flag_s, last_lap[0].time_s)
    for moment in last_lap:
        is_called = moment.was_heard and moment.call == "box" and not moment.in_lane
        if is_called and flag_s <= moment.time_s < arrived_s:
            words = f"the race ended at {car.race_time_s:.0f}"
            yield Finding(4, "box_after_flag", moment.time_s, words, bool(moment.warned & doubts))


def _finished_early(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    for run in _runs(moments, lambda moment: moment.call == "finished"):
        laps = run[-1].distance_laps - run[0].distance_laps
        if laps >= 1 - LAP_SLACK:
            is_doubted = all(moment.warned & codes.END_IN_DOUBT for moment in run)
            # With no leader timing, nothing tells it when the leader ends the race.
            warned = laps < MOST_EARLY_LAPS and (is_doubted or "no_leader" in run[0].recent)
            yield Finding(5, "finished_early", run[0].time_s, f"by {laps:.1f} laps", warned)


def _wrong_beliefs(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    """A count or a name may lag by less than a lap, and a temperature by less than three."""
    live = [m for m in moments if m.was_heard and m.call not in ("none", "finished")]
    for name, error, doubts, lag_laps in (
        ("laps", _laps_error, codes.LAPS_IN_DOUBT, 1),
        ("stops", _stops_error, codes.STOPS_IN_DOUBT, 1),
        ("driver", _driver_error, codes.DRIVER_IN_DOUBT, 1),
        ("battery_c", _temperature_error, codes.TEMPERATURE_IN_DOUBT, 3),
    ):
        errors = [(moment, *error(record, moment, moment.advice.basis)) for moment in live]
        for heeds_doubt in (False, True):
            wrong = {
                id(moment)
                for moment, size, excusable in errors
                if size and not (heeds_doubt and size <= excusable and moment.warned & doubts)
            }
            for run in _runs(live, lambda moment, wrong=wrong: id(moment) in wrong):
                if run[-1].distance_laps - run[0].distance_laps >= lag_laps - LAP_SLACK:
                    words = f"until {run[-1].time_s:.0f} s"
                    yield Finding(5, f"wrong_{name}", run[0].time_s, words, not heeds_doubt)


def _laps_error(record: RaceRecord, moment: Moment, basis: Basis) -> tuple[int, float]:
    """How far the count is out, and how much of that a doubt can excuse."""
    is_dead = "lap_count_dead" in moment.recent and basis.laps < moment.crossings
    return abs(basis.laps - moment.crossings), math.inf if is_dead else 2


def _stops_error(record: RaceRecord, moment: Moment, basis: Basis) -> tuple[int, float]:
    """A penalty may count where nothing says what a stop must do, and a tow need not."""
    if basis.stops_done is None:
        return int("joins_late" not in moment.recent), 0
    car = record.car
    most = moment.stops + (car.halts if stop_needs_s(record.entry.config) < 10 else 0)
    error = max(basis.stops_done - most, moment.stops - car.tows - basis.stops_done, 0)
    return error, max(moment.stops, 1)


def _driver_error(record: RaceRecord, moment: Moment, basis: Basis) -> tuple[int, float]:
    could_know = not moment.in_lane and "name_late" not in moment.troubles
    return int(could_know and basis.driver != moment.driver), 1


def _temperature_error(record: RaceRecord, moment: Moment, basis: Basis) -> tuple[int, float]:
    if moment.battery_c is None or basis.battery_c is None:
        return 0, 0
    return int(abs(basis.battery_c - moment.battery_c) > MOST_WRONG_K), 1


def _false_alarms(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    for code in sorted({code for moment in moments for code in moment.needless}):
        for run in _runs(moments, lambda moment, code=code: code in moment.needless):
            laps = run[-1].distance_laps - run[0].distance_laps
            if code not in codes.MILD or laps > MOST_MILD_LAPS:
                advice = run[0].advice
                words = next((w.text for w in advice.warnings if w.code == code), advice.reason)
                yield Finding(6, f"false_{code}", run[0].time_s, words)


def _shut_lane(record: RaceRecord, moments: Moments) -> Iterator[Finding]:
    """A call made before the feed could tell of the closure is not the advisor's fault."""
    car = record.car
    for entry_s in car.shut_entries_s:
        last = moments[bisect_left(moments, entry_s, key=lambda moment: moment.time_s) - 1]
        shut = next(each for each in car.world.closures if entry_s + 1e-3 < each.end_s)
        in_time_s = entry_s - record.settings.pit.call_lead_s
        knew = any(m.was_heard and shut.start_s <= m.time_s <= in_time_s for m in moments)
        if knew and last.call == "box":
            words = f"under {shut.flag} since {shut.start_s:.0f} s"
            warned = "emergency_stop" in codes.told_by(last.advice.warnings)
            yield Finding(7, "shut_lane", entry_s, words, warned)


def _runs(moments: Moments, holds: Callable[[Moment], bool]) -> Iterator[list[Moment]]:
    """Each unbroken stretch of the race in which something holds."""
    return (list(run) for is_so, run in groupby(moments, key=holds) if is_so)
