"""Takes the car through the phases of each visit."""

from dataclasses import dataclass

from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.ledger import Span
from advisor.race.estimate.motion import STANDING_S
from advisor.race.pit import arrival, departure, unread
from advisor.race.pit.audit import LapAudit
from advisor.race.pit.charge import ChargeWatch
from advisor.race.pit.events import Counted, Left, Parked, PitEvent, TakenBack
from advisor.race.pit.evidence import LapEvidence
from advisor.race.pit.log import VisitLog
from advisor.race.pit.meter import ChargeMeter
from advisor.race.pit.phases import TRANSITIONS, Cue, Phase, Sign
from advisor.race.pit.stops import Stops
from advisor.race.pit.switch import FLICKER_S, Switch
from advisor.race.pit.visit import Visit, needed_s
from advisor.race.pit.witness import Witness
from advisor.race.state import Call, Change, PitVisit, RaceState
from advisor.race.tick import CURRENT_S, Tick
from advisor.telemetry.reading import Reading


@dataclass(slots=True)
class Pit:
    """The phase, and those that watch the visit under way."""

    witness: Witness
    log: VisitLog
    phase: Phase = Phase.ON_TRACK
    watch: ChargeWatch | None = None
    meter: ChargeMeter | None = None
    lane_fraction: float = 1.0  # the earliest place on the lap at which `in_pit` has come on

    @property
    def visit(self) -> Visit | None:
        """The one that is going on now."""
        return None if self.phase is Phase.ON_TRACK else self.log.latest

    def is_parked(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether the car is in its box for certain, past the line, so that no lap can end."""
        visit = self.visit
        if visit is None or not visit.by_lane or visit.in_lap > car.laps.count:
            return False
        has_driven = visit.peak_soe - car.energy.soe > arrival.DRIVEN_LAPS * tick.lap_soe
        is_read = car.energy.is_live(tick)
        return car.laps.located and is_read and not (car.is_sparse(tick) or has_driven)

    def is_just_out(self, car: TrackedCar, tick: Tick) -> bool:
        """Whether the car was seen to cross the line in the pit, and to leave too lately to have
        lapped since."""
        visit = self.log.latest
        if visit is None or visit.left_s is None or not (visit.by_lane and visit.timed):
            return False
        has_crossed = visit.in_lap == car.laps.count and car.laps.line_s >= visit.entered_s
        is_lately = tick.time_s - visit.left_s < car.laps.shortest_s
        return has_crossed and is_lately and car.position.steady

    def has_missed_line(self, car: TrackedCar) -> bool:
        """Whether the car is being charged with its in-lap uncounted, in a box that has been seen
        to lie after the line."""
        visit = self.visit
        is_waiting = visit is not None and visit.charged and visit.in_lap > car.laps.count
        return is_waiting and self.log.box_before_line is False and car.position.measured is None

    def expected_charge(self, crossed: int, car: TrackedCar, tick: Tick) -> float:
        """The share of capacity that should have gone in since the last reading."""
        if self.visit is None or self.phase is Phase.LEAVING or not tick.elapsed_s:
            return 0.0
        if self.watch and self.watch.has_stalled and car.energy.current:
            return 0.0  # if the reading proves frozen, nothing says that the charger was sound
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
            self.witness.low.follow(car, tick)
            signs = self.witness.on_track(reading, car, tick)
            signs = signs and self._at_line(signs, reading, car, tick)
        events = [event for sign in signs for event in self._follow(sign, car, tick)]
        if visit := self.visit:
            events += self._watch_charge(visit, reading, car, battery_c, tick)
        return events

    def audit(self, span: Span, car: TrackedCar, is_entering: bool, tick: Tick) -> list[PitEvent]:
        """Hold what was seen of a lap against the time that it took. `is_entering` is whether the
        reading that ends it is about to begin a visit."""
        log, latest = self.log, self.log.latest
        start_call = None if log.stops.has_one_after(span.lap - span.laps) else span.start_call
        is_watched = self.witness.would_show_visit(car, is_entering)
        lap = LapEvidence(span, car, start_call, is_watched, tick)
        events = LapAudit(lap, log, self.visit, is_entering).run()
        has_found = any(isinstance(event, Counted) for event in events)
        if has_found or (car.is_sparse(tick) and not self.visit):
            self.witness.low.restart(car)
        if log.latest is not latest:
            self.watch = None
        return events

    def take_told_stop(self, call: Call, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        """The feed has counted a stop that fell between two readings, by the last line."""
        left_s = car.laps.line_s
        visit = Visit.begin(car.laps.count, False, left_s - call.stop_s, car.energy.soe, car, None)
        self.log.file(visit, tick.time_s)
        self.watch = None
        visit.end_unseen(left_s, car)
        return self.log.count(visit, unseen_since_s=0.0, driver=call.driver)

    def rebase(self, car: TrackedCar, jump: float, time_s: float) -> None:
        """The energy reading has jumped, which is neither charging nor driving."""
        self.witness.low.restart(car)
        self.meter = None
        if (visit := self.visit) and self.watch:
            visit.rebase(car.energy.soe, jump)
            self.watch.rebase(car.energy.soe, time_s)

    def resume(self, stops: Stops, state: RaceState) -> None:
        """Take the history, and the visit under way, from a saved state."""
        self.log.stops = stops
        if not state.sees_pit:
            self.witness.lane = Switch()
        if state.pit and self.log.latest and self.watch:
            self.log.latest.resume(state.pit, state.laps, by_lane=state.sees_pit)
            self.watch.flag = state.pit.flag

    def report(self, car: TrackedCar, shift_s: float, swaps: bool) -> PitVisit | None:
        """The visit under way, on the clock that the feed shows."""
        visit, watch = self.visit, self.watch
        if visit is None or watch is None:
            return None
        return PitVisit(
            arrived_s=visit.arrived_s + shift_s,
            unsure_s=2 * car.position.stride_s if car.position.steady else 0.0,
            arrival_soe=visit.arrival_soe,
            charging_s=0.0 if swaps else max(visit.charging_s - visit.unseen_work_s, 0.0),
            line_ahead=visit.in_lap > car.laps.count,
            flag=watch.flag,
            power_share=watch.power_share,
            charge_over=watch.is_over,
            is_assumed=self.phase is Phase.IN_LANE
            and not visit.by_lane
            and car.position.speaks_at_line_only,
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
        if sign.cue is Cue.HALTED and self.log.latest:
            self.log.latest.box_laps = car.motion.odometer_laps
        if after is Phase.ON_TRACK and self.log.latest:
            return [*self._leave(self.log.latest, sign, car, tick), Change.PIT]
        return [Change.PIT] if sign.cue in (Cue.CHARGE_BEGAN, Cue.CHARGE_CEASED) else []

    def _at_line(
        self, signs: list[Sign], reading: Reading, car: TrackedCar, tick: Tick
    ) -> list[Sign]:
        """On a sparse feed, a signal that is on at the line may not be a stop to come."""
        latest, lane, laps = self.log.latest, self.witness.lane, car.laps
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
        line_ahead = arrival.is_line_ahead(time_s, self.log.box_before_line, car, tick)
        visit = self._resumed(time_s, soe, car, tick)
        if visit is None:
            in_lap = car.laps.count + line_ahead
            visit = Visit.begin(in_lap, by_lane, time_s, soe, car, tick.call_for(in_lap))
            self.log.file(visit, tick.time_s)
            self.watch = None
            visit.peak_s = sign.time_s
        else:
            if not (visit.is_stop and visit.timed and visit.is_proved):  # its arrival was a guess
                visit.arrived_s = max(visit.arrived_s, min(time_s, car.motion.moved_s))
            events += self.log.take_back()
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
        visit = self.log.latest
        if visit is None or not arrival.is_resumed(visit, time_s, soe, car, tick):
            return None
        is_at_once = time_s - (visit.left_s or 0.0) <= arrival.RETURN_S
        self.witness.lane.flickers |= is_at_once and visit.by_lane
        return visit

    def _watch(self, visit: Visit, reading: Reading, car: TrackedCar, tick: Tick) -> None:
        witness = self.witness
        visit.follow_plan(tick)
        visit.by_lane |= bool(witness.lane.on)
        if witness.charger.on:
            visit.watch_plug(car, tick)
        if car.has_new_energy(tick):
            visit.watch_energy(car, witness.charger.on, tick)
        is_in_box = visit.is_rising(tick) and reading.in_pit and not car.laps.has_just_crossed(tick)
        if visit.was_short_of_line is None and is_in_box:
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
        is_unplugged = visit.plugged and plug is False  # no reading is needed to show that
        has_news = reading.soe is not None or not energy.measured or is_unplugged
        is_blind = energy.gauge.lags and plug is None and energy.current  # it waits for the line
        if self.watch and in_box and has_news and not is_blind:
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
            visit.stood &= not visit.was_a_penalty(car, tick)
        if visit.charged and visit.timed and visit.by_lane and not car.is_sparse(tick):
            self.log.box_before_line = visit.was_short_of_line
        self.witness.release(visit, car, drove_off=sign.cue is Cue.DROVE_OFF)
        self.meter = None
        events: list[PitEvent] = []
        is_untold = visit.may_be_led_through(car) or departure.was_only_glimpsed(visit, car, tick)
        if is_seen and is_untold and not visit.is_stop and departure.outlasts(visit, tick):
            events += self.log.question(
                visit.in_lap, visit.entered_s, "the car was long in the lane"
            )
        if (ago_s := departure.driving_since_s(visit, sign.time_s, car, tick)) is not None:
            events.append(Left(ago_s))
        return events + self.log.count(visit, None if is_seen else visit.entered_s)

    def _redate(self, car: TrackedCar, tick: Tick) -> list[PitEvent]:
        """A reading that was taken for the car leaving was sent from the end of its out-lap."""
        visit, laps = self.log.latest, car.laps
        if visit is None or visit.left_s is None or visit.in_lap != laps.count - 1:
            return []
        if laps.line_s - visit.left_s >= CURRENT_S or not self.log.stops.take_back():
            return []
        visit.left_s = max(visit.arrived_s, visit.left_s - tick.expect.lap_s)
        visit.timed = visit.metered = False
        return [TakenBack(), *self.log.count(visit, visit.entered_s)]
