"""Takes the car through the phases of each visit, and counts the stops."""

from dataclasses import dataclass, field, replace

from advisor.notices import feed
from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.ledger import Span, StopTotals
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit import arrival, departure, unread
from advisor.race.pit.audit import SURE_RISE, LapAudit, LapFinding
from advisor.race.pit.charge import ChargeWatch
from advisor.race.pit.events import Counted, Left, Parked, PitEvent, TakenBack
from advisor.race.pit.meter import ChargeMeter
from advisor.race.pit.phases import TRANSITIONS, Cue, Phase, Sign
from advisor.race.pit.stops import Stops
from advisor.race.pit.switch import FLICKER_S, Switch
from advisor.race.pit.visit import Visit, needed_s
from advisor.race.pit.witness import Witness
from advisor.race.state import Change, PitVisit, RaceState
from advisor.race.tick import CURRENT_S, Tick
from advisor.telemetry.reading import Reading


@dataclass(slots=True)
class Pit:
    """`latest` is the visit under way, or else the last one."""

    witness: Witness
    stops: Stops
    phase: Phase = Phase.ON_TRACK
    latest: Visit | None = None
    watch: ChargeWatch | None = None
    meter: ChargeMeter | None = None
    earlier: StopTotals = field(default_factory=lambda: StopTotals(0.0, 0.0))  # before the latest
    earlier_in_lap: int | None = None
    box_before_line: bool | None = None  # by the last stop that showed it
    lane_fraction: float = 1.0  # the earliest place on the lap at which `in_pit` has come on

    @property
    def visit(self) -> Visit | None:
        """The one that is going on now."""
        return None if self.phase is Phase.ON_TRACK else self.latest

    def totals(self, time_s: float) -> StopTotals:
        """Of every stop until then."""
        if self.latest is None:
            return self.earlier
        stationary_s = self.earlier.stationary_s + self.latest.stationary_s(time_s)
        return StopTotals(stationary_s, self.earlier.gained_soe + self.latest.gained_soe)

    def came_in_on(self, lap: int) -> bool:
        """Whether one of the last two visits ended this lap."""
        return lap == self.earlier_in_lap or (self.latest is not None and lap == self.latest.in_lap)

    def is_parked(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether the car is in its box for certain, past the line, so that no lap can end."""
        visit = self.visit
        if visit is None or not visit.by_lane or visit.in_lap > car.laps.count:
            return False
        has_driven = visit.peak_soe - car.energy.soe > arrival.DRIVEN_LAPS * tick.lap_soe
        is_read = car.energy.measured and not car.energy.stuck
        return car.laps.located and is_read and not (car.is_sparse(tick) or has_driven)

    def has_missed_line(self, car: TrackedCar) -> bool:
        """Whether the car is being charged with its in-lap uncounted, in a box that has been seen
        to lie after the line."""
        visit = self.visit
        is_waiting = visit is not None and visit.charged and visit.in_lap > car.laps.count
        return is_waiting and self.box_before_line is False and car.position.measured is None

    def expected_charge(self, crossed: int, car: TrackedCar, tick: Tick) -> float:
        """The share of capacity that should have gone in since the last reading."""
        if self.visit is None or self.phase is Phase.LEAVING or not tick.elapsed_s:
            return 0.0
        return unread.charged_soe(self.visit, self.witness.charger.on, crossed, car, tick)

    def cross(self, crossed: int, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        """At the line. A car that has lapped is not in its box, though no reading saw it leave."""
        visit = self.visit
        self.witness.was_called = tick.call_for(car.laps.count) is not None
        if visit is None:
            return self._redate(car, tick)
        visit.follow_plan(tick)
        driven = departure.laps_driven(visit, crossed, car, tick)
        if not driven:
            visit.in_lap = max(visit.in_lap, car.laps.count)
            return []
        left_s = self.witness.lane.pending_s or departure.unseen_exit_s(visit, driven, car, tick)
        visit.timed, visit.metered = False, self.phase is Phase.STANDING and visit.charged
        if visit.call and not car.energy.current:  # else the audit has the energy to go by
            visit.stood |= left_s - visit.entered_s >= max(needed_s(visit.call, tick), FLICKER_S)
        cue = Cue.EXITED if car.is_sparse(tick) else Cue.DROVE_OFF
        return self._follow(Sign(cue, left_s), car, tick)

    def update(
        self, reading: Reading, car: TrackedCar, battery_c: float | None, tick: Tick
    ) -> list[PitEvent]:
        """Take a reading's signals, and the estimates that it has given."""
        visit = self.visit
        if visit:
            self._watch(visit, reading, car, tick)
            signs = self.witness.in_pit(reading, visit, self.phase, car, tick)
        else:
            self.witness.follow_energy(car, tick)
            signs = self.witness.on_track(reading, car, tick)
            signs = signs and self._at_line(signs, reading, car, tick)
        events = [event for sign in signs for event in self._follow(sign, car, tick)]
        if visit := self.visit:
            events += self._watch_charge(visit, reading, car, battery_c, tick)
        return events

    def audit(self, span: Span, car: TrackedCar, is_entering: bool, tick: Tick) -> list[PitEvent]:
        """Hold what was seen of a lap against the time that it took. `is_entering` is whether the
        reading that ends it is about to begin a visit."""
        stops, latest, start_lap = self.stops, self.latest, span.lap - span.laps
        is_watched = self.witness.would_show_visit(car, is_entering)
        audit = LapAudit(
            span, car, stops.stint.after_lap, stops.has_one_after(start_lap), is_watched, tick
        )
        is_seen = latest is not None and latest.timed and latest.in_lap >= start_lap
        events = self._judge(audit, is_entering)
        is_open = self.visit is not None and self.visit.in_lap == start_lap
        is_settled = stops.has_one_after(start_lap) or is_open
        if not is_settled and (audit.may_hide_called_stop or (audit.is_too_thrifty and not events)):
            events += self._question(audit, "that lap may hold one")
        is_about_a_stop = self.latest is not latest or span.start_call is not None
        if audit.is_energy_unsure and is_about_a_stop and not is_seen and not self._is_shown(audit):
            events += self._question(audit, "the energy could not show it")
        if audit.may_hide_stop_at_missed_line:
            events += self._question(audit, "a lap was missed")
        if audit.may_be_two_laps and not span.is_unclocked:
            events.append(feed.LAP_MISSED(span.lap))
        return events

    def _is_shown(self, audit: LapAudit) -> bool:
        """Whether `in_pit` settles if the car came in at the line that began this lap."""
        visit, in_lap = self.latest, audit.span.lap - audit.span.laps
        if self.came_in_on(in_lap):
            return visit is not None and visit.by_lane
        return audit.is_watched and audit.car.position.steady and not audit.is_gap

    def _judge(self, audit: LapAudit, is_entering: bool) -> list[PitEvent]:
        span, car, tick = audit.span, audit.car, audit.tick
        visit = self._visit_in(span)
        has_room = audit.is_gap or (audit.may_end_in_unseen_stop and not self.came_in_on(span.lap))
        if visit and (self.visit or (visit.is_stop and not has_room)):
            return self._check(visit, audit)
        if visit and (visit.is_stop or (visit.timed and car.position.steady)):
            visit = None  # it was seen through, so the question is whether there was another
        finding = audit.judge(visit)
        is_way_out = is_entering and self.box_before_line and car.position.speaks_at_line_only
        if finding is not LapFinding.STOP and is_way_out and audit.may_have_just_stopped:
            finding, visit = LapFinding.STOP, None
        if car.is_sparse(tick) or finding is LapFinding.STOP:
            self.witness.restart(car)
        if finding is LapFinding.STOP:
            is_earlier = visit is not None and visit.call is None and visit.in_lap < span.lap
            return self._find(None if is_earlier and audit.has_just_stopped else visit, audit)
        may_be_in_box = is_entering or (
            (span.used_soe or 0.0) > 0 and not audit.may_end_in_unseen_stop
        )
        is_to_come = may_be_in_box and span.end_call and not (visit or audit.is_gap)
        if finding is LapFinding.DOUBTFUL and not is_to_come:
            why = "a gap may hide one" if audit.is_gap else "that lap may hold one"
            return self._question(audit, why)
        return []

    def rebase(self, car: TrackedCar, jump: float, time_s: float) -> None:
        """The energy reading has jumped, which is neither charging nor driving."""
        self.witness.restart(car)
        self.meter = None
        if (visit := self.visit) and self.watch:
            visit.rebase(car.energy.soe, jump)
            self.watch.rebase(car.energy.soe, time_s)

    def renumber(self, correction: int) -> None:
        """The lap count has moved, and the car has not."""
        if self.latest:
            self.latest.in_lap += correction
        self.earlier_in_lap = None
        self.stops.renumber(correction)

    def resume(self, stops: Stops, state: RaceState) -> None:
        """Take the history, and the visit under way, from a saved state."""
        self.stops = stops
        if not state.sees_pit:
            self.witness.lane = Switch()
        if state.pit and self.latest and self.watch:
            self.latest.resume(state.pit, state.laps, by_lane=state.sees_pit)
            self.watch.flag = state.pit.flag

    def report(self, car: TrackedCar, shift_s: float) -> PitVisit | None:
        """The visit under way, on the clock that the feed shows."""
        visit, watch = self.visit, self.watch
        if visit is None or watch is None:
            return None
        return PitVisit(
            arrived_s=visit.arrived_s + shift_s,
            unsure_s=2 * car.position.stride_s if car.position.steady else 0.0,
            arrival_soe=visit.arrival_soe,
            charging_s=max(visit.charging_s - visit.unseen_work_s, 0.0),
            line_ahead=visit.in_lap > car.laps.count,
            flag=watch.flag,
            power_share=watch.power_share,
            charge_over=watch.is_over,
            leaving=self.phase is Phase.LEAVING,
        )

    def _follow(self, sign: Sign, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        """Make the transition that the table has for a cue, if any."""
        before, after = self.phase, TRANSITIONS[self.phase].get(sign.cue)
        if after is None:
            return []
        self.phase = after
        if before is Phase.ON_TRACK:
            return [*self._enter(sign, car, tick), Change.PIT]
        if sign.cue is Cue.HALTED and self.latest:
            self.latest.box_laps = car.motion.odometer_laps
        if after is Phase.ON_TRACK and self.latest:
            return [*self._leave(self.latest, sign, car, tick), Change.PIT]
        return [Change.PIT] if sign.cue in (Cue.CHARGE_BEGAN, Cue.CHARGE_CEASED) else []

    def _visit_in(self, span: Span) -> Visit | None:
        visit = self.latest
        if visit is None or visit.left_s is None or visit.left_s > span.start_s:
            return visit
        is_unproved = not (visit.timed or visit.is_stop)
        return visit if is_unproved and visit.in_lap == span.lap - span.laps else None

    def _at_line(
        self, signs: list[Sign], reading: Reading, car: TrackedCar, tick: Tick
    ) -> list[Sign]:
        """On a sparse feed, a signal that is on at the line may not be a stop to come."""
        latest, lane, laps = self.latest, self.witness.lane, car.laps
        is_for_a_flag = car.flags.since_s == tick.time_s > laps.line_s + CURRENT_S
        if lane.on and lane.held_on and is_for_a_flag and not car.position.steady:
            lane.give_up()
            return []
        is_switched = lane.on or self.witness.charger.on
        if latest is None or not is_switched or not car.is_sparse(tick) or car.position.steady:
            return signs
        is_way_out = not latest.timed and latest.is_stop and latest.in_lap == laps.count
        is_plugged = reading.charging and not car.position.speaks_at_line_only
        if is_way_out and tick.time_s - laps.line_s <= CURRENT_S and not is_plugged:
            lane.release()
            self.witness.charger.release()
            return []
        if tick.call_for(laps.count) or latest.in_lap != laps.count - 1:
            return signs
        if lane.held_on and not latest.is_stop and car.flags.flag == "green":
            lane.give_up()
            return []
        # Two visits running, uncalled: a signal that sticks, or a safety car in the lane. The car
        # is taken to be on track, where it may need its call, until the audit finds a stop.
        return [*signs, Sign(Cue.EXITED, tick.time_s)]

    def _enter(self, sign: Sign, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        witness, events = self.witness, list[PitEvent]()
        by_lane, by_energy = (
            bool(witness.lane.on),
            sign.cue is Cue.CHARGE_BEGAN and not witness.charger.on,
        )
        time_s, soe = arrival.dated(sign, by_energy, witness, car, tick)
        line_ahead = arrival.is_line_ahead(time_s, car, tick)
        visit = self._resumed(time_s, soe, car, tick)
        if visit is None:
            in_lap = car.laps.count + line_ahead
            visit = Visit.begin(in_lap, by_lane, time_s, soe, car, tick.call_for(in_lap))
            self._file(visit, tick)
            visit.peak_s = sign.time_s
        else:
            if not (visit.is_stop and visit.timed and visit.is_proved):  # its arrival was a guess
                visit.arrived_s = max(visit.arrived_s, min(time_s, car.motion.moved_s))
            events += [TakenBack()] if self.stops.take_back() else []
        self.watch = self.watch or ChargeWatch(car.flags.flag, (car.energy.soe, tick.time_s))
        visit.by_lane, visit.left_s, visit.box_laps = by_lane, None, car.motion.odometer_laps
        if car.has_new_energy(tick):
            visit.watch_energy(car, witness.charger.on, tick)
        if sign.cue is Cue.ENTERED and by_lane:
            visit.watch_motion(car, tick)
        elif sign.cue is Cue.ENTERED:  # it was seen at rest
            visit.stood |= tick.time_s - time_s >= needed_s(visit.call, tick)
        if tick.stride_s < STANDING_S and not visit.stood and sign.cue is Cue.CHARGE_BEGAN:
            visit.charging_s = max(visit.charging_s, tick.time_s - sign.time_s)
        if by_lane and line_ahead:
            self.lane_fraction = min(self.lane_fraction, car.position.measured or 1.0)
        events.append(Parked(visit.in_lap > car.laps.count))
        if by_energy and arrival.is_over_already(car, tick):
            visit.charged = True
            events += self._follow(Sign(Cue.EXITED, tick.time_s), car, tick)
        return events

    def _resumed(self, time_s: float, soe: float, car: TrackedCar, tick: Tick) -> Visit | None:
        visit = self.latest
        if visit is None or not arrival.is_resumed(visit, time_s, soe, car, tick):
            return None
        is_at_once = time_s - (visit.left_s or 0.0) <= arrival.RETURN_S
        self.witness.lane.flickers |= is_at_once and visit.by_lane
        return visit

    def _file(self, visit: Visit, tick: Tick) -> Visit:
        """Make a new visit the latest."""
        if self.latest:
            self.earlier, self.earlier_in_lap = self.totals(tick.time_s), self.latest.in_lap
        self.stops.file()
        self.latest, self.watch = visit, None
        return visit

    def _watch(self, visit: Visit, reading: Reading, car: TrackedCar, tick: Tick) -> None:
        witness = self.witness
        visit.follow_plan(tick)
        visit.by_lane |= bool(witness.lane.on)
        if witness.charger.on:
            visit.watch_plug(tick)
        if car.has_new_energy(tick):
            visit.watch_energy(car, witness.charger.on, tick)
        if visit.was_short_of_line is None and visit.is_rising(tick) and reading.in_pit:
            visit.was_short_of_line = visit.in_lap > car.laps.count
        if reading.in_pit is not False:
            visit.watch_motion(car, tick)
        may_have_left = car.is_sparse(tick) or (reading.in_pit is False and car.is_slow(tick))
        if reading.in_pit or reading.charging or not may_have_left:
            visit.watch_time(car, tick)

    def _watch_charge(
        self, visit: Visit, reading: Reading, car: TrackedCar, battery_c: float | None, tick: Tick
    ) -> list[PitEvent]:
        events: list[PitEvent] = []
        energy, plug = car.energy, self.witness.charger.on
        in_box = self.phase in (Phase.STANDING, Phase.CHARGING)
        if self.watch and in_box and (reading.soe is not None or not energy.measured):
            was_over = self.watch.is_over
            self.watch.update(visit, car, plug, battery_c, tick)
            if self.watch.is_over != was_over:
                events.append(Change.PIT)
        if car.has_new_energy(tick) and tick.settings.charger.swap_s is None:
            self.meter = self.meter or ChargeMeter((energy.level, tick.time_s))
            if done := self.meter.read(energy.level, plug, energy.gauge, tick):
                events.append(done)
        return events

    def _leave(self, visit: Visit, sign: Sign, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        visit.end(sign.time_s, car)
        visit.timed &= visit.entered_s < tick.time_s
        is_seen = car.laps.count <= visit.in_lap
        if is_seen and sign.cue is Cue.EXITED:
            visit.stood |= departure.has_had_its_time(visit, car, tick)
        if visit.is_stop and not visit.is_proved and departure.is_short_of_its_call(visit, tick):
            visit.stood = False  # a coarse reading stands like that on a slow lap
        if car.position.steady and visit.is_stop:
            visit.end(departure.left_box_s(visit, sign.time_s, tick), car)
        if visit.charged and visit.timed and visit.by_lane and not car.is_sparse(tick):
            self.box_before_line = visit.was_short_of_line
        self.witness.release(car, drove_off=sign.cue is Cue.DROVE_OFF)
        self.meter = None
        events: list[PitEvent] = []
        if is_seen and not visit.is_stop and visit.may_be_led_through(car):
            events += self._question_visit(visit, tick)
        if (ago_s := departure.driving_since_s(visit, sign.time_s, car, tick)) is not None:
            events.append(Left(ago_s))
        return events + self._count(visit, was_unseen=not is_seen)

    def _question_visit(self, visit: Visit, tick: Tick) -> list[PitEvent]:
        if not departure.outlasts(visit, tick):
            return []
        notice = feed.STOPS_IN_DOUBT(visit.in_lap, "the car was long in the lane")
        self.stops.question(notice, visit.entered_s)
        return [notice] if self.stops.doubt else []

    def _count(
        self, visit: Visit, was_unseen: bool, soe: float | None = None, driver: str | None = None
    ) -> list[PitEvent]:
        if not visit.is_stop or visit.in_lap <= 0 or visit.left_s is None:
            return []
        self.stops.count(visit, was_unseen)
        return [Counted(visit.arrived_s, visit.left_s, soe, driver)]

    def _redate(self, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        """A reading that was taken for the car leaving was sent from the end of its out-lap."""
        visit, laps = self.latest, car.laps
        if visit is None or visit.left_s is None or visit.in_lap != laps.count - 1:
            return []
        if laps.line_s - visit.left_s >= CURRENT_S or not self.stops.take_back():
            return []
        visit.left_s = max(visit.arrived_s, visit.left_s - tick.expect.lap_s)
        visit.timed = visit.metered = False
        return [TakenBack(), *self._count(visit, was_unseen=True)]

    def _check(self, visit: Visit, audit: LapAudit) -> list[PitEvent]:
        """A lap with a stop in it: was there time for that one, or for another in a gap?"""
        span, blind = audit.span, replace(audit, is_watched=False)
        if span.laps > 1 and self.visit and blind.judge(None) is not LapFinding.NO_STOP:
            return self._question(audit, "a gap may hide one")
        if span.is_unclocked:
            return self._question(audit, "the clock stood still") if not visit.is_stop else []
        is_at_end = visit.entered_s >= span.end_s and visit.call and not visit.is_stop
        if is_at_end and span.used_soe is None and audit.car.is_sparse(audit.tick):
            # With no energy to show it, only the lap's time says that this was the way out.
            visit.stood = blind.judge(None) is LapFinding.STOP
            return []
        is_within = span.stationary_s >= visit.stationary_s(span.end_s) and span.whole
        is_sure = visit.by_lane or visit.seen_still or visit.gained_soe > SURE_RISE
        is_inferred = not (is_sure or self.visit)
        if is_within and is_inferred and audit.room_s < span.stationary_s / 2:
            visit.charged = visit.stood = False
            return [TakenBack(), Change.PIT] if self.stops.take_back() else []
        return []

    def _find(self, visit: Visit | None, audit: LapAudit) -> list[PitEvent]:
        """Count a stop that only the audit shows."""
        span, car, tick = audit.span, audit.car, audit.tick
        in_lap = visit.in_lap if visit else audit.in_lap()
        laps_on = max(span.lap - in_lap, 0)
        arrived_s = span.start_s + (span.laps - laps_on) * audit.pace_s
        call = (visit and visit.call) or (span.start_call if laps_on else span.end_call)
        left_s = departure.found_exit_s(call, arrived_s, laps_on, audit)
        soe = unread.soe_after(visit, left_s - arrived_s, laps_on, audit)
        driver = call.driver if call and laps_on and not visit else None
        self.box_before_line = not laps_on if span.whole else self.box_before_line
        if visit is None:
            visit = Visit.begin(in_lap, False, min(arrived_s, left_s), car.energy.soe, car, None)
            visit = self._file(visit, tick)
        visit.end(max(left_s, visit.still_s), car)
        visit.stood, visit.timed, visit.metered = True, False, False
        visit.found_call = call if laps_on == span.laps == 1 else None
        events = [*self._count(visit, True, soe, driver), Change.PIT]
        if audit.is_gap:
            is_lost = (
                audit.gain_soe
                > tick.settings.battery.usable_kwh / tick.settings.battery.capacity_kwh
                + span.laps * tick.lap_soe * 0.15
            )
            events += self._question(audit, "a gap hid at least one", lost=is_lost)
        return events

    def _question(self, audit: LapAudit, why: str, lost: bool = False) -> list[PitEvent]:
        span = audit.span
        notice = feed.STOPS_IN_DOUBT(span.lap - span.laps + 1, why)
        self.stops.question(notice, span.start_s, lost)
        return [notice] if self.stops.doubt else []
