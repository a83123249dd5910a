"""Holds what was seen of a lap against what it took, and mends the count of stops."""

import math
from dataclasses import dataclass, replace

from advisor.notices import feed
from advisor.race.estimate.ledger import Span
from advisor.race.pit import departure, doubts, unread
from advisor.race.pit.events import PitEvent
from advisor.race.pit.evidence import NEAR_TARGET_LAPS, SURE_RISE, LapEvidence
from advisor.race.pit.finding import LapFinding, finding_of
from advisor.race.pit.log import VisitLog
from advisor.race.pit.visit import Visit
from advisor.race.state import Change

THRIFT = 0.15  # of a lap's energy, that each lap in a gap may have saved


@dataclass(frozen=True, slots=True)
class LapAudit:
    """Of one span of road."""

    lap: LapEvidence
    log: VisitLog
    open_visit: Visit | None  # the one that is going on now
    is_entering: bool  # the reading that ends the span is about to begin one

    def run(self) -> list[PitEvent]:
        """Count a stop that only the lap shows, take back one that it had no time for, or doubt."""
        lap, log, latest = self.lap, self.log, self.log.latest
        is_seen = latest is not None and latest.timed and latest.in_lap >= self._start_lap
        events = self._judge()
        is_open = self.open_visit is not None and self.open_visit.in_lap == self._start_lap
        is_the_one = log.latest is not latest and not doubts.has_room_for_both(lap)
        is_unexplained = (doubts.may_hide_called_stop(lap) and not is_the_one) or (
            not events and doubts.is_too_thrifty(lap)
        )
        if is_unexplained and not (is_open or log.stops.has_one_after(self._start_lap)):
            events += self._question("that lap may hold one")
        is_about_a_stop = log.latest is not latest or self._span.start_call is not None
        if lap.is_energy_unsure and is_about_a_stop and not (is_seen or self._is_shown):
            events += self._question("the energy could not show it")
        if doubts.may_hide_stop_at_missed_line(lap):
            events += self._question("a lap was missed")
        is_explained = events or log.came_in_on(self._start_lap + 1)
        if doubts.may_hide_stop_in_gap(lap) and not is_explained:
            events += self._question("a gap may hide one")
        if doubts.may_be_two_laps(lap):
            events.append(feed.LAP_MISSED(self._span.lap))
        return events

    @property
    def _span(self) -> Span:
        return self.lap.span

    @property
    def _start_lap(self) -> int:
        return self._span.lap - self._span.laps

    @property
    def _is_shown(self) -> bool:
        """Whether `in_pit` settles if the car came in at the line that began this lap."""
        lap, visit = self.lap, self.log.latest
        if self.log.came_in_on(self._start_lap):
            return visit is not None and visit.by_lane
        return lap.is_watched and lap.car.position.steady and not lap.is_gap

    @property
    def _visit(self) -> Visit | None:
        """The latest, if any of it lies in this span."""
        visit = self.log.latest
        if visit is None or visit.left_s is None or visit.left_s > self._span.start_s:
            return visit
        is_unproved = not (visit.timed or visit.is_stop)
        return visit if is_unproved and visit.in_lap == self._start_lap else None

    @property
    def _is_way_out(self) -> bool:
        """Whether `in_pit` at the line shows a car leaving a box that is known to lie before it."""
        lap, call = self.lap, self._span.end_call
        is_past_box = self.log.box_before_line and lap.car.position.speaks_at_line_only
        if not (call and self.is_entering and is_past_box):
            return False
        return lap.meets(call, 0) and lap.room_s >= call.stop_s / 2

    def _judge(self) -> list[PitEvent]:
        lap, span, visit = self.lap, self._span, self._visit
        may_end_unseen = lap.fits_unseen(span.end_call)
        # A stop whose whole charge was read explains no more energy than that.
        has_more = bool(span.end_call and visit and visit.timed and visit.has_its_charge)
        would_be_seen = self.is_entering or (lap.is_watched and lap.car.position.steady)
        may_end_unseen |= has_more and lap.is_charged and not would_be_seen
        is_end_seen = self.log.came_in_on(span.lap)
        # One lap has no other place for a stop but its start, where none was called or shows.
        is_complete = is_end_seen and span.laps == 1 and not (lap.start_call or lap.is_charged)
        has_room = (lap.is_gap and not is_complete) or (may_end_unseen and not is_end_seen)
        if visit and (self.open_visit or (visit.is_stop and not has_room)):
            return self._check(visit)
        if visit and (visit.is_stop or (visit.timed and lap.car.position.steady)):
            visit = None  # it was seen through, so the question is whether there was another
        finding = finding_of(lap, visit)
        if finding is LapFinding.STOP:
            is_earlier = visit is not None and visit.call is None and visit.in_lap < span.lap
            return self._find(None if is_earlier and lap.has_just_stopped else visit)
        if self._is_way_out:
            return self._find(None)
        # A stop that may be only beginning is for the next lap's audit.
        may_be_in_box = self.is_entering or ((span.used_soe or 0.0) > 0 and not may_end_unseen)
        is_of_start = lap.start_call and lap.meets(lap.start_call, 1)
        is_to_come = may_be_in_box and span.end_call and not (visit or lap.is_gap or is_of_start)
        if finding is LapFinding.DOUBTFUL and not is_to_come:
            return self._question("a gap may hide one" if lap.is_gap else "that lap may hold one")
        return []

    def _check(self, visit: Visit) -> list[PitEvent]:
        """A lap with a stop in it: was there time for that one, or for another in a gap?"""
        lap, span = self.lap, self._span
        blind = replace(lap, is_watched=False)
        if span.laps > 1 and self.open_visit and finding_of(blind, None) is not LapFinding.NO_STOP:
            return self._question("a gap may hide one")
        if span.is_unclocked:
            return [] if visit.is_stop else self._question("the clock stood still")
        is_at_end = visit.entered_s >= span.end_s and visit.call and not visit.is_stop
        if is_at_end and span.used_soe is None and lap.car.is_sparse(lap.tick):
            # With no energy to show it, only the lap's time says that this was the way out.
            visit.stood = finding_of(blind, None) is LapFinding.STOP
            return []
        is_within = span.stationary_s >= visit.stationary_s(span.end_s) and span.whole
        is_sure = visit.by_lane or visit.seen_still or visit.gained_soe > SURE_RISE
        if is_within and not (is_sure or self.open_visit) and lap.room_s < span.stationary_s / 2:
            visit.charged = visit.stood = False
            if taken_back := self.log.take_back():
                return [*taken_back, Change.PIT]
        return []

    def _find(self, visit: Visit | None) -> list[PitEvent]:
        """Count a stop that only the audit shows."""
        lap, span, log = self.lap, self._span, self.log
        car, tick = lap.car, lap.tick
        in_lap = visit.in_lap if visit else self._in_lap()
        laps_on = max(span.lap - in_lap, 0)
        arrived_s = span.start_s + (span.laps - laps_on) * lap.pace_s
        call = (visit and visit.call) or (span.start_call if laps_on else span.end_call)
        left_s = departure.found_exit_s(call, arrived_s, laps_on, lap)
        if call and not (laps_on or lap.is_green):  # a driver's time must not be cut by a flag's
            arrived_s = max(arrived_s, left_s - call.stop_s)
        soe = unread.soe_after(visit, left_s - arrived_s, laps_on, lap)
        driver = call.driver if call and laps_on and not visit else None
        if span.whole:
            log.box_before_line = not laps_on
        if visit is None:
            visit = Visit.begin(in_lap, False, min(arrived_s, left_s), car.energy.soe, car, None)
            log.file(visit, tick.time_s)
        visit.end_unseen(left_s, car)
        visit.found_call = call if laps_on == span.laps == 1 and not visit.metered else None
        events = [*log.count(visit, min(visit.entered_s, span.start_s), soe, driver), Change.PIT]
        if lap.is_gap:
            battery = tick.settings.battery
            one_stop_soe = battery.soe_max - battery.soe_min + THRIFT * span.laps * tick.lap_soe
            events += self._question("a gap hid at least one", lost=lap.gain_soe > one_stop_soe)
        return events

    def _in_lap(self) -> int:
        """The lap at whose end the stop was made. In doubt, the earlier: its stint is older."""
        lap, span, tick = self.lap, self._span, self.lap.tick
        first, planned, last = self._start_lap, tick.expect.pit_lap, self.log.stops.stint.after_lap
        if last is not None:
            first = min(max(first, last + 1), span.lap)
        if span.used_soe is not None:
            used_laps = (tick.settings.battery.soe_max - lap.car.energy.soe) / tick.lap_soe
            first = max(first, span.lap - max(math.floor(used_laps + NEAR_TARGET_LAPS), 0))
        if span.laps > 1:
            return max(first, planned) if planned and planned <= span.lap else first
        is_way_out = self.is_entering and span.end_call and lap.meets(span.end_call, 0)
        is_later = not lap.start_call or lap.has_just_stopped or is_way_out
        # A car that is well short of the call's charge, in a box after the line, stopped sooner.
        short_soe = ((span.end_call and span.end_call.to_soe) or 0.0) - lap.car.energy.soe
        is_sooner = self.log.box_before_line is False and short_soe > tick.lap_soe / 3
        return span.lap if span.end_call and is_later and not is_sooner else first

    def _question(self, why: str, lost: bool = False) -> list[PitEvent]:
        return self.log.question(self._start_lap + 1, self._span.start_s, why, lost)
