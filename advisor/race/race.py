"""One race under way. It passes each reading through the parts, and their findings between them.

clock ─▶ flags ─▶ laps ─▶ position ─▶ energy ─▶ motion ─▶ reckoning ─▶ ledger ─▶ pit ─▶ drivers
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from advisor.notices import Notice, feed
from advisor.race import distance
from advisor.race.board import NoticeBoard
from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.clock import DATED, NOTABLE_END_MOVE_S, Clock, ClockEvidence, Timing
from advisor.race.estimate.drivers import DriverLog
from advisor.race.estimate.energy import EnergyVerdict, Travel
from advisor.race.estimate.flags import RACING_ENERGY
from advisor.race.estimate.leader import Leader
from advisor.race.estimate.ledger import Ledger, Span
from advisor.race.estimate.temperature import Temperature
from advisor.race.lap_done import lap_done
from advisor.race.pit.charge import ChargeStatus
from advisor.race.pit.events import Counted, Left, Parked, PitEvent, TakenBack
from advisor.race.pit.pit import Pit
from advisor.race.pit.visit import Visit
from advisor.race.state import Change, Event, Expectation
from advisor.race.tick import CURRENT_S, Tick
from advisor.settings import Settings
from advisor.telemetry.reading import Reading

SHORTFALL_LAPS = 0.25  # of a lap's energy: more than a lap's straights and corners account for
SHORTFALL_SOE = 0.01
NEAR_LINE_LAPS = 0.4  # a measured place this close to the line is enough to time a crossing
PAST_ENTRY_LAPS = 0.01
RECHARGED_SOE = 0.02
SAME_LAPS = 0.5  # of a lap's energy


@dataclass(slots=True)
class Race:
    """The parts, and what the last advice took the energy to be."""

    clock: Clock
    car: TrackedCar
    pit: Pit
    ledger: Ledger
    drivers: DriverLog | None
    leader: Leader = field(default_factory=Leader)
    temperature: Temperature = field(default_factory=Temperature)
    board: NoticeBoard = field(default_factory=NoticeBoard)
    missed_pit: bool = False
    advised_soe: float = 0.0  # carried forward to now
    advised_on_estimate: bool = False

    def keep_time(
        self, reading: Reading, settings: Settings, expect: Expectation, now_s: float
    ) -> tuple[Timing, Tick, list[Event]]:
        """Put a reading's time to the clock. The tick that this gives is what `take` needs."""
        clock, events = self.clock, list[Event]()
        shown_s, steady_s, sent_s = clock.shown_s, clock.steady_s, clock.time_of(reading)
        timing = Timing.UNDATED
        if sent_s is not None:
            timing = clock.read(reading, sent_s, self._evidence(reading, expect), now_s)
        if timing in (Timing.RESTARTED, Timing.STRAY):
            return timing, Tick(settings, expect, now_s, steady_s), events
        dated = timing in DATED
        clock.watch(dated, now_s, settings.telemetry.stale_after_s)
        if dated and timing is not Timing.CURRENT:
            self.ledger.distrust_time()
        if timing is Timing.CORRECTED:
            self._post(feed.CLOCK_CORRECTED(clock.shown_s - shown_s))
            events.append(Change.CLOCK)
        if reading.remaining_s is not None and (dated or sent_s is None):
            events += self._keep_end(reading.remaining_s, dated, settings)
        frozen = clock.is_frozen(now_s)
        tick = Tick(
            settings,
            expect,
            now_s,
            time_s=clock.steady_s,
            elapsed_s=max(0.0, clock.steady_s - steady_s),
            stride_s=clock.stride_s,
            late_s=clock.shown_s - (sent_s or 0.0) if timing is Timing.LATE else 0.0,
            stamped=dated and not frozen,
            unclocked_s=now_s - clock.moved_wall_s,
            frozen=frozen,
        )
        return timing, tick, events

    def take(self, reading: Reading, tick: Tick) -> list[Event]:
        """Take all of a reading but its time."""
        car = self.car
        is_held = bool(
            self.pit.visit or car.flags.flag == "red" or self._may_be_in_box(reading, tick)
        )
        driving_s = 0.0 if is_held else min(tick.elapsed_s, max(0.0, tick.time_s))
        fraction = reading.lap_fraction if tick.time_s >= 0 else None
        car.position.note_stride(tick)
        events = car.flags.update(reading, tick)
        if self.leader.update(reading, car.flags.flag, tick) and self._has_leader_finished(tick):
            events.append(Change.CLOCK)
        self.temperature.update(reading.battery_c, tick)
        counted = car.laps.count
        crossed = self._count_laps(reading, tick, events)
        tick = tick.renumbered(car.laps.count - counted - crossed)
        charged_soe = self.pit.expected_charge(crossed, car, tick)
        moved_laps, line_timed = self._move(fraction, driving_s, crossed, tick)
        is_proved = crossed > 0 or car.position.progress == car.position.measured
        travel = Travel(
            laps=moved_laps,
            crossed=crossed,
            is_proved=is_proved,
            charged_soe=charged_soe,
            may_have_charged=self._may_have_charged(tick),
            in_pit=self.pit.visit is not None,
            quickest_s=car.laps.quickest_s,
        )
        events += self._take_energy(reading.soe, travel, tick)
        car.motion.update(fraction, car.energy, crossed, tick)
        car.reckoning.carry(moved_laps, crossed, car.position.most_past(tick))
        if car.has_new_energy(tick):
            distance.reckon(reading, is_held, car, self.pit, self.ledger.open.call, tick)
            if car.reckoning.pass_line():
                self._miss_lap()
        self.ledger.note(car, tick)
        if crossed:
            events += self._cross(crossed, line_timed, tick)
        events += self._take_pit(reading, tick)
        if car.has_new_energy(tick):
            distance.place_on_out_lap(car, self.pit, self.ledger.open, tick)
        in_pit, doubted_s = self.pit.visit is not None, self.pit.stops.doubted_s
        if self.drivers and self.drivers.update(reading.driver, in_pit, doubted_s, tick):
            events.append(Change.PIT)
        return events

    def advised(self) -> None:
        """New advice is being made from the state as it is now."""
        self.advised_soe = self.car.energy.soe
        self.advised_on_estimate = not self.car.energy.current

    def correct_laps(self, laps: int) -> None:
        """Take an engineer's count."""
        self._renumber(self.car.laps.overrule(laps))

    def correct_energy(self, soe: float, tick: Tick) -> None:
        """Take an engineer's figure. If the reading stands in a charge, that shows it frozen."""
        energy, watch = self.car.energy, self.pit.watch
        before = energy.soe
        is_frozen = bool(
            self.pit.visit and watch and watch.status is ChargeStatus.FROZEN and soe > before
        )
        energy.overrule(soe, tick, stuck=energy.stuck or is_frozen)
        self._rebase(before)

    def correct_stops(self, done: int) -> None:
        """Take an engineer's count, which ends any doubt."""
        self.pit.stops.correct(done, self.clock.steady_s)
        self.board.take_down(feed.STOPS_IN_DOUBT)

    def _post(self, notice: Notice) -> None:
        self.board.post(notice, self.clock.steady_s)

    def _evidence(self, reading: Reading, expect: Expectation) -> ClockEvidence:
        car, clock, visit = self.car, self.clock, self.pit.visit
        laps, flag = car.laps, car.flags.flag
        recharged = reading.soe is not None and abs(reading.soe - car.energy.level) > RECHARGED_SOE
        laps_ahead = None if reading.laps is None else reading.laps + laps.offset - laps.count
        has_moved = reading.soe not in (None, car.energy.gauge.last) or bool(laps_ahead)
        has_moved |= reading.lap_fraction not in (None, car.motion.place)
        return ClockEvidence(
            lap_s=expect.lap_s,
            laps=laps.count,
            laps_ahead=laps_ahead,
            since_line_s=clock.steady_s - laps.line_s,
            frequent=car.position.frequent,
            is_over=car.flags.sent == "chequered" or clock.shown_s >= clock.end_s,
            may_have_stood=visit is not None or flag == "red" or clock.shown_s <= 0 or recharged,
            goes_on=bool(has_moved or visit or clock.coasted_s) and (reading.flag or flag) != "red",
            stop_s=(expect.stop_s or 0.0) if visit or expect.box_called else 0.0,
        )

    def _may_be_in_box(self, reading: Reading, tick: Tick) -> bool:
        """Whether a car that was called in, with no `in_pit` to show it, has used no energy since
        the line. To carry it on would leave it short."""
        car, call = self.car, self.ledger.open.call
        if call is None or self.pit.witness.lane.on is not None or car.energy.gauge.lags:
            return False
        is_due = tick.time_s - car.laps.line_s <= call.stop_s + tick.stride_s
        has_moved = car.motion.moved_s > self.ledger.open.opened_s or car.is_sparse(tick)
        return is_due and not has_moved and (reading.soe or 0.0) >= car.energy.gauge.last

    def _has_leader_finished(self, tick: Tick) -> bool:
        is_past_end = (self.leader.line_s or 0.0) >= self.clock.end_s
        return is_past_end and tick.settings.race.finish == "leader"

    def _keep_end(self, remaining_s: float, dated: bool, settings: Settings) -> list[Event]:
        clock = self.clock
        was_told = clock.end_heard_s is not None and clock.steady_s > 0
        clock.read_end(remaining_s, paired=dated)
        moved_s = clock.announce_end(is_news=was_told)
        is_held_for_red = (
            not settings.cautions.red.clock_runs
            and 0 < moved_s <= clock.stride_s + NOTABLE_END_MOVE_S
        )
        if was_told and abs(moved_s) >= NOTABLE_END_MOVE_S and not is_held_for_red:
            self._post(feed.RACE_END_MOVED(clock.added_s))
        return [Change.CLOCK] if moved_s else []

    def _count_laps(self, reading: Reading, tick: Tick, events: list[Event]) -> int:
        """Returns the laps driven."""
        laps, position = self.car.laps, self.car.position
        before, offset = laps.count, laps.offset
        far = position.far_from_line(reading.lap_fraction, tick)
        crossed, correction = laps.read(
            reading.laps, tick, far or self.pit.is_parked(self.car, tick)
        )
        if correction > 0 and not crossed and position.is_past_line(tick):
            crossed, correction = 1, correction - 1  # one of those laps has just been driven
        is_open = not (crossed or correction) and self.clock.shown_s < self.clock.end_s
        if is_open and distance.is_at_uncounted_line(reading, self.car, self.pit, tick):
            crossed = 1
            laps.miss()
            self._renumber(-1)
            self._post(feed.LAP_MISSED(laps.count + 1))
        if correction:
            if correction == -1 and not crossed:
                position.take_back(laps.forget_crossing())
            self._renumber(correction)
            self._post(feed.LAPS_CORRECTED(before, before + correction))
        if laps.offset < offset and not laps.count:
            self._post(
                feed.FORMATION_LAPS("1 lap" if laps.offset == -1 else f"{-laps.offset} laps")
            )
        if correction or crossed:
            events.append(Change.LAP)
        return crossed

    def _miss_lap(self) -> None:
        """The lap that has just been counted was two."""
        self.car.laps.miss()
        self.ledger.distrust_lap(self.car.laps.count)
        self._post(feed.LAP_MISSED(self.car.laps.count))

    def _renumber(self, correction: int) -> None:
        self.car.reckoning.make_up(max(correction, 0))
        self.pit.renumber(correction)
        self.ledger.distrust_time()

    def _move(
        self, fraction: float | None, driving_s: float, crossed: int, tick: Tick
    ) -> tuple[float, bool]:
        """Returns the laps moved, and whether the time of any crossing is known."""
        laps, position, lap_s = self.car.laps, self.car.position, tick.expect.lap_s
        if not crossed:
            moved_laps = position.advance(fraction, driving_s, 0, tick)
            if not laps.located and position.measured is not None:
                laps.locate(tick.time_s - position.measured * lap_s)
            return moved_laps, False
        is_unread = self.car.reckoning.read_s < tick.time_s - lap_s and not self.ledger.open.call
        if crossed == 1 and (position.is_on_uncounted_lap or (position.overdue and is_unread)):
            self.car.reckoning.make_up(1)
            self._miss_lap()
        if position.overdue or tick.frozen or not self._began_at_line(tick):
            self.ledger.distrust_time()
        near_s = tick.stride_s + CURRENT_S if position.is_periodic(tick) else CURRENT_S
        near_s = near_s if fraction is None else NEAR_LINE_LAPS * lap_s
        moved_laps = position.advance(fraction, driving_s, crossed, tick)
        line_timed = position.progress * lap_s - tick.late_s <= near_s and not tick.frozen
        past_s = (position.progress + position.stood_laps) * lap_s
        if fraction is not None and tick.stamped and line_timed:
            past_s = min(past_s, tick.elapsed_s)
        sooner_s = position.stride_s / 2 if position.spread else 0.0
        if position.steady and (self.pit.visit or tick.expect.box_called):
            sooner_s = max(tick.stride_s - past_s, 0.0)  # it may have stood since
        laps.mark_line(max(laps.line_s, tick.time_s - past_s), sooner_s, crossed, tick)
        return moved_laps, line_timed

    def _began_at_line(self, tick: Tick) -> bool:
        """A feed that is joined without `lap_fraction` was at the line if it sends once a lap."""
        laps = self.car.laps
        is_whole = tick.time_s - laps.line_s > distance.WHOLE_LAP * laps.quickest_s
        return laps.located or (is_whole and not self.car.position.frequent)

    def _may_have_charged(self, tick: Tick) -> bool:
        """A car that stops on every lap may well show the same energy at every line, if that is
        what its stops were to give."""
        soe, visit = self.car.energy.level, self.pit.visit
        calls = [*self.ledger.calls, *filter(None, [tick.call_for(self.car.laps.count)])]
        targets_soe = [call.to_soe for call in calls] + [tick.expect.charge_to_soe] * bool(visit)
        is_as_called = any(
            to_soe is None or -SAME_LAPS <= (to_soe - soe) / tick.lap_soe <= 1 + SAME_LAPS
            for to_soe in targets_soe
        )
        driving_s = min(self.car.flags.green_s + tick.expect.pit_loss_s, tick.expect.lap_s)
        return (
            is_as_called and tick.stride_s - driving_s >= tick.quickest_charge_s(tick.lap_soe) / 2
        )

    def _take_energy(self, sent: float | None, travel: Travel, tick: Tick) -> list[Event]:
        energy = self.car.energy
        energy.predict(travel, tick)
        self.advised_soe -= travel.laps * tick.lap_soe
        expected = energy.soe
        verdict = energy.update(sent, travel, tick)
        if verdict is EnergyVerdict.JUMPED:
            self._rebase(expected)
            self._post(feed.SOE_JUMP(expected, energy.soe))
            return [Change.ENERGY]
        is_news = verdict is EnergyVerdict.BELIEVED and self.advised_on_estimate
        return [Change.ENERGY] if is_news or self._is_short(tick) else []

    def _is_short(self, tick: Tick) -> bool:
        energy = self.car.energy
        if not energy.current or energy.undated_change is not None or self.pit.visit:
            return False
        margin = max(SHORTFALL_LAPS * tick.lap_soe, SHORTFALL_SOE) + 2 * energy.gauge.error
        return energy.level < self.advised_soe - margin

    def _rebase(self, before: float) -> None:
        car, jump = self.car, self.car.energy.soe - before
        car.motion.rebase(car.energy.soe)
        car.reckoning.soe += jump
        self.pit.rebase(car, jump, self.clock.steady_s)
        self.ledger.distrust_energy(jump)

    def _cross(self, crossed: int, line_timed: bool, tick: Tick) -> list[Event]:
        events: list[Event] = []
        if span := self.ledger.give_up():  # its energy never came
            events += self._audit(span, tick) + self._book(span, self.pit.latest, tick)
        self.car.flags.cross()
        events += self._route(self.pit.cross(crossed, self.car, tick), tick)
        totals = self.pit.totals(self.car.laps.line_s)
        self.ledger.cross(self.car, totals, crossed, line_timed, tick)
        return events

    def _take_pit(self, reading: Reading, tick: Tick) -> list[Event]:
        """On a sparse feed the lap is audited first, as that says whether this reading's `in_pit`
        is a stop to come or one that is over."""
        car, pit = self.car, self.pit
        if tick.time_s <= 0 and (tick.stamped or tick.time_s < 0):
            self.ledger = Ledger.start(car, pit.totals(car.laps.line_s), tick, whole=True)
        battery_c = self.temperature.recent_c(tick.time_s, tick.expect.lap_s)
        if car.is_sparse(tick):
            span, events = self._settle(tick, is_entering=bool(reading.in_pit))
            visit = pit.latest  # in this lap, before the reading begins another
            events += self._route(pit.update(reading, car, battery_c, tick), tick)
        else:
            was_in_pit = pit.visit is not None
            events = self._route(pit.update(reading, car, battery_c, tick), tick)
            if (pit.visit or was_in_pit) and self.ledger.open.opened_s == tick.time_s:
                self.ledger.restate(car, pit.totals(car.laps.line_s), tick)
            span, audited = self._settle(tick)
            events, visit = events + audited, pit.latest
        if span:
            events += self._book(span, visit, tick)
        if pit.stops.read(reading, pit.visit is not None, self.clock.shift_s, tick):
            events.append(Change.PIT)
        if pit.stops.doubt is None:
            self.board.take_down(feed.STOPS_IN_DOUBT)
        was_missed, self.missed_pit = self.missed_pit, self._is_past_entry(tick)
        if self.missed_pit and not was_missed and tick.expect.box_called:
            events.append(Change.PIT)
        return events

    def _settle(self, tick: Tick, is_entering: bool = False) -> tuple[Span | None, list[Event]]:
        """The lap that has just ended, once it can be judged, and what its audit finds."""
        span = self.ledger.settle(self.car, self.pit.totals(self.car.laps.line_s), tick)
        if span is None and is_entering and self.pit.box_before_line:
            span = self.ledger.give_up()  # or the way out would be taken for a stop to come
        return span, self._audit(span, tick, is_entering) if span else []

    def _audit(self, span: Span, tick: Tick, is_entering: bool = False) -> list[Event]:
        found = self.pit.audit(span, self.car, is_entering, tick)
        events = self._route(found, tick)
        if found:
            self.ledger.restate(self.car, self.pit.totals(self.car.laps.line_s), tick)
        if any(isinstance(event, Counted) for event in found):
            self.ledger.open.lap_before_s = 0.0  # its time is accounted for
            energy, call = self.car.energy, span.end_call
            if not self.pit.came_in_on(span.lap):
                self.ledger.revise_call(span, energy.soe, tick)
            elif energy.gauge.lags and call and call.to_soe:
                self.ledger.await_charge(call.to_soe - energy.soe)
        return events

    def _route(self, found: Iterable[PitEvent], tick: Tick) -> list[Event]:
        """Hand what the pit found to the parts that it bears on. The rest is for the caller."""
        events: list[Event] = []
        car, drivers = self.car, self.drivers
        for event in found:
            match event:
                case Parked(line_ahead):
                    car.position.park(line_ahead, tick)
                case Left(ago_s):
                    car.position.catch_up(ago_s / tick.expect.lap_s)
                case Counted(arrived_s, left_s, unread_soe, driver):
                    if unread_soe is not None:
                        car.energy.assume(unread_soe)
                    if drivers:
                        drivers.stop(arrived_s, left_s, driver or tick.expect.next_driver)
                case TakenBack():
                    if drivers:
                        drivers.take_back(tick.time_s)
                case Notice():
                    self._post(event)
                case _:
                    events.append(event)
        return events

    def _is_past_entry(self, tick: Tick) -> bool:
        """The entry is missed only past where `in_pit` has been seen to come on."""
        pit, measured = self.pit, self.car.position.measured
        entry = max(tick.settings.pit.entry_fraction, pit.lane_fraction)
        if measured is None or measured <= entry + PAST_ENTRY_LAPS:
            return False
        lane, came_in = pit.witness.lane, pit.came_in_on(self.car.laps.count + 1)
        return not came_in and lane.on is False and lane.pending_s is None

    def _book(self, span: Span, visit: Visit | None, tick: Tick) -> list[Event]:
        """Report a whole lap, and let the flags judge its pace."""
        if not span.whole:
            return []
        lap, flags = lap_done(span, visit, self.pit, self.car, tick), self.car.flags
        if self.drivers:
            lap = replace(lap, driver=self.drivers.who_drove(span.end_s))
        if span.flag == flags.sent != "green":
            # Beside a stop a slow feed meters no lap, but it still shows a car at racing pace.
            driven_kwh = self.car.reckoning.last_lap_soe * tick.settings.battery.capacity_kwh
            is_thirsty = driven_kwh > RACING_ENERGY * flags.planned_green_kwh
            flags.lap_kwh = lap.used_kwh or (driven_kwh if is_thirsty else flags.lap_kwh)
        if span.flag != flags.sent:
            return [lap]
        if not (lap.in_lap or lap.out_lap):
            return [lap, *flags.see_lap(lap.lap_s, tick)]
        lane_s = (lap.in_lap + lap.out_lap) * tick.expect.pit_loss_s / 2
        return [lap, *flags.see_pit_lap(lap.lap_s - lap.stationary_s - lane_s, tick)]
