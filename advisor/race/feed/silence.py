"""What a silence means: nothing yet, a message lost, or a state too old to advise on."""

from dataclasses import dataclass, field

from advisor.race.feed.freshness import SILENT_LAPS, Freshness
from advisor.race.feed.gap import LOST_LAPS, Gap
from advisor.race.race import Race
from advisor.race.state import Change, Event, Expectation
from advisor.settings import Settings

LOW_LAPS = 2  # a car with less energy left may stop at any time
BURST_WALL_S = 1.5  # laps that came closer together were a backlog, and say nothing of the pace
MOST_CARRIED_LAPS = 5
RELEASE_S = 10  # a car may leave this long before its planned stop is over


@dataclass(slots=True)
class Silence:
    """The feed's rhythm, and its link."""

    freshness: Freshness = field(default_factory=Freshness)
    gap: Gap = field(default_factory=Gap)

    def limit_s(self, race: Race, settings: Settings, expect: Expectation) -> float:
        """The silence, in wall seconds from the last reading, that would make the state stale."""
        least_s = settings.telemetry.stale_after_s
        if self._is_steady(race, settings, expect):
            return least_s
        guess = self.gap.guess
        quiet_s = _quiet_race_s(race, settings, expect) + (guess.line_s if guess else 0.0)
        return max(least_s, quiet_s * self.freshness.wall_per_race_s)

    def tick(
        self, race: Race, settings: Settings, expect: Expectation, now_s: float
    ) -> list[Event]:
        """Notice that nothing has come. If it returns nothing, it has changed nothing."""
        freshness = self.freshness
        if freshness.stale or freshness.heard_wall_s is None:
            return []
        events, guess = list[Event](), self.gap.guess
        while (late_laps := self._lost_laps(race, settings, expect, now_s)) is not None:
            if not self._can_carry(race, settings, expect):
                freshness.stale, self.gap.guess = True, guess
                return [Change.STALE]
            lap_soe = expect.lap_kwh / settings.battery.capacity_kwh
            self.gap.carry(race.car.position.fraction, late_laps, expect, lap_soe)
            events = [Change.LAP, Change.NOTICE]
        # A reading from the future means that the wall clock was set back: its age is unknown.
        if abs(now_s - freshness.heard_wall_s) > self.limit_s(race, settings, expect):
            freshness.stale = True
            events.append(Change.STALE)
        return events

    def _is_steady(self, race: Race, settings: Settings, expect: Expectation) -> bool:
        if settings.timing is not None:
            return True  # a timing feed beats every second
        visit, may_leave = race.pit.visit, False
        if visit and not visit.by_lane:
            stood_s = race.clock.steady_s - visit.arrived_s
            may_leave = stood_s >= (expect.stop_s or 0.0) - RELEASE_S
        lap_apart = race.clock.stride_s >= race.car.laps.shortest_s
        return self.freshness.is_steady(lap_apart, may_leave)

    def _lost_laps(
        self, race: Race, settings: Settings, expect: Expectation, now_s: float
    ) -> float | None:
        """By how many laps the next message from the line is late, if it is lost."""
        freshness, gap, car, visit = self.freshness, self.gap, race.car, race.pit.visit
        is_held = car.flags.flag == "red" or race.clock.shown_s < 0
        is_steady = self._is_steady(race, settings, expect) or car.position.steady
        if is_held or is_steady:
            return None
        speed = freshness.wall_per_race_s
        if expect.lap_s * speed < BURST_WALL_S:
            speed = 1.0
        due_s = gap.next_line_s(car.position.fraction, expect)
        if visit:
            due_s = max((expect.stop_s or 0.0) - (race.clock.steady_s - visit.arrived_s), 0.0)
        due_wall_s, lap_wall_s = (
            (freshness.heard_wall_s or 0.0) + due_s * speed,
            expect.lap_s * speed,
        )
        late_laps = (now_s - due_wall_s) / lap_wall_s
        is_call_due = expect.pit_lap == self._laps(race) + 2 and not visit
        is_real_time = race.clock.in_real_time and car.flags.flag == "green"
        if is_call_due and is_real_time and late_laps >= LOST_LAPS:
            return late_laps
        return max(late_laps, 0.0) if gap.has_lost(due_wall_s, lap_wall_s, now_s) else None

    def _can_carry(self, race: Race, settings: Settings, expect: Expectation) -> bool:
        """Not through a stop, nor over the finish, nor for long."""
        laps, clock = self._laps(race) + 1, race.clock
        is_stopping = expect.box_called or (expect.pit_lap is not None and laps >= expect.pit_lap)
        if is_stopping or race.pit.visit or laps - race.car.laps.count > MOST_CARRIED_LAPS:
            return False
        last_lap = settings.race.laps if settings.race.finish == "distance" else None
        if laps >= (last_lap or settings.race.max_laps or laps + 1):
            return False
        line_s = clock.shown_s + self.gap.next_line_s(race.car.position.fraction, expect)
        return last_lap is not None or line_s + LOST_LAPS * expect.lap_s < clock.end_s

    def _laps(self, race: Race) -> int:
        return race.car.laps.count + (self.gap.guess.laps if self.gap.guess else 0)


def _quiet_race_s(race: Race, settings: Settings, expect: Expectation) -> float:
    """The race time for which a feed that sends only at the line could be silent from now."""
    battery, soe, flag = settings.battery, race.car.energy.soe, race.car.flags.flag
    quiet_s = SILENT_LAPS * expect.lap_s + max(0.0, -race.clock.shown_s)
    if flag == "red":
        quiet_s += settings.cautions.red.expected_s
    left_kwh = (soe - battery.soe_min) * battery.capacity_kwh - battery.reserve_kwh
    is_low = left_kwh < LOW_LAPS * expect.lap_kwh
    may_stop_unseen = race.pit.witness.lane.on is None and (is_low or flag != "green")
    was_called = race.ledger.open.call is not None and race.pit.witness.lane.on is None
    if race.pit.visit or may_stop_unseen or was_called or expect.box_called:
        charge_s = max(0.0, battery.soe_max - soe) * battery.capacity_kwh / expect.charge_kw * 3600
        if settings.charger.swap_s is not None:
            charge_s = settings.charger.swap_s
        stop_s = max(settings.pit.min_stop_s, settings.pit.service_s + charge_s)
        quiet_s += max(stop_s, expect.stop_s or 0.0)
    return quiet_s
