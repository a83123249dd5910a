"""The fleet's cars and feeds, raced on a fixed rule and with no planner, so that many are cheap.

The tracker is held to the car's truth at every message.
"""

import math
from dataclasses import dataclass, field, replace

from advisor.race.state import Expectation
from advisor.race.tracker import Tracker
from advisor.settings import Settings
from advisor.simulation.car import Car, Orders
from advisor.simulation.fleet.entry import draw_entry
from advisor.simulation.fleet.feed import CarFeed
from advisor.telemetry.decoder import Decoder

MOST_LAPS = 16
DOUBTS_LAPS = {"lap_missed", "laps_corrected", "lap_overdue", "clock_stopped", "clock_stale"}
DOUBTS_ENERGY = {"soe_frozen", "soe_stale", "soe_jump", "soe_rejected", "soe_frozen_charging"}
# These make the car differ from its map, and leave the feed sound.
MISMATCHES = {"pace", "thirst", "overshoot", "capacity", "pit_loss_s", "drift", "caution_pace"}
MISMATCHES |= {"driver_paces", "leader_stop", "ignores_targets", "plug_left_in", "misses_box"}


@dataclass
class Trial:
    """One seed. The car comes in when it is low, and at least every few laps."""

    seed: int
    without: tuple = ()
    trace: bool = False
    faults: dict = field(default_factory=dict)

    def __post_init__(self):
        self.entry = entry = draw_entry(self.seed, self.without)
        self.settings = Settings.model_validate(entry.config)
        self.car = Car(self.settings, entry.cone_map, entry.truth, entry.cautions, self.seed)
        self.tracker = Tracker(self.settings)
        self.lap_soe = entry.design.lap_kwh / self.settings.battery.capacity_kwh
        self.pit_lap = self.target_soe = None
        self.wrong_since = {}
        self._plan()
        self.expect = self._expectation(None)

    def run(self):
        car, entry = self.car, self.entry
        feed = CarFeed(entry.wiring, entry.glitches, car)
        decoder = Decoder(self.settings, self.settings.mqtt.prefix)
        while not car.finished and car.laps < MOST_LAPS and car.soe > 0:
            payloads = feed.payloads()
            for payload in payloads:
                if reading := decoder.decode(decoder.topics[0], payload).reading:
                    self.tracker.update(reading, car.race_time_s, self.expect)
            if payloads and (state := self.tracker.state(self.expect)):
                self._judge(state, payloads)
                self.expect = self._expectation(state)
            stops = car.stops
            self._instruct()
            car.step(min(feed.wait_s, 600))
            if car.stops > stops:
                self._plan()
        return self.faults

    def _plan(self):
        car, battery = self.car, self.settings.battery
        laps = self._stint_laps(car.soe)
        self.pit_lap = car.laps + laps
        arrival_soe = car.soe - laps * self.lap_soe
        cap = car.world.most_added_kwh("green") / battery.capacity_kwh
        wanted = battery.soe_max if self.seed % 5 else arrival_soe + 1.5 * self.lap_soe * laps / 2
        self.target_soe = min(wanted, battery.soe_max, arrival_soe + cap)
        if self.settings.charger.swap_s or self.settings.pit.fixed_kwh:
            self.target_soe = min(battery.soe_max, arrival_soe + cap)
        self.stop_s = self._stop_s(arrival_soe)

    def _stop_s(self, soe):
        pit, capacity_kwh = self.settings.pit, self.settings.battery.capacity_kwh
        charger = self.car.world.charger.scaled(1 / self.entry.truth.charger)
        charge_s = float(charger.time_s(soe * capacity_kwh, self.target_soe * capacity_kwh))
        return max(
            pit.min_stop_s, pit.service_s + (self.settings.charger.swap_s or max(charge_s, 0))
        )

    def _instruct(self):
        car, habits = self.car, self.entry.habits
        is_led = habits.follows_sc_through_lane and car.flag == "sc"
        car.orders = Orders(
            self.entry.design.lap_kwh,
            box=not car.in_pit and car.laps + 1 >= self.pit_lap and car.lane_open,
            charge_to_soe=self.target_soe,
            go=True,
            drive_through=is_led or car.laps + 1 in habits.drive_through_laps,
        )

    def _expectation(self, state):
        """As the advisor would have it, knowing only the state."""
        design, world, settings = self.entry.design, self.car.world, self.settings
        lap_s, lap_kwh = design.lap_s, design.lap_kwh
        if state and state.flag not in ("green", "red", "chequered"):
            usual = getattr(settings.cautions, state.flag)
            lap_s, lap_kwh = usual.pace * world.cruise.lap_s, usual.energy * world.cruise.lap_kwh
        soe = state.soe if state else 1.0
        power_kw = world.charger.power_kw(soe * settings.battery.capacity_kwh)
        pit_lap, target_soe, stop_s = self.pit_lap, self.target_soe, self.stop_s
        in_pit = bool(state and state.pit)
        if in_pit and not self.car.in_pit and not self.car.is_coming_in:
            target_soe, stop_s = soe, 0.0
        elif in_pit:
            cap = world.most_added_kwh(state.pit.flag) / settings.battery.capacity_kwh
            target_soe = min(target_soe, state.pit.arrival_soe + cap)
            target_soe = soe if state.pit.charge_over else max(target_soe, soe)
        called = bool(state) and not in_pit and state.laps + 1 >= pit_lap
        expect = Expectation(lap_s, lap_kwh, power_kw / self.entry.truth.charger, called)
        return replace(
            expect,
            pit_lap=self._next_pit_lap(state),
            charge_to_soe=None if state and state.flag == "red" else target_soe,
            stop_s=stop_s,
            pit_loss_s=design.pit_loss_s,
            derated_kw=world.pack.derated_kw if world.pack else None,
        )

    def _next_pit_lap(self, state):
        if state and state.pit and (self.car.in_pit or self.car.is_coming_in):
            return self.pit_lap + self._stint_laps(self.target_soe)
        return max(self.pit_lap, state.laps + 1 if state else 0)

    def _stint_laps(self, soe):
        laps = int((soe - self.settings.battery.soe_min) / self.lap_soe / 1.15)
        return max(min(laps, 3 + self.seed % 4), 1)

    def _judge(self, state, payloads):
        car, wiring = self.car, self.entry.wiring
        codes = {notice.code for notice in state.notices}
        if self.trace:
            truth = (
                f"{car.distance_laps:.2f} {car.stops} {car.soe:.3f} {car.in_lane:d}{car.in_pit:d}"
            )
            told = f"{state.laps}+{state.lap_fraction:.2f} {state.stops_done} {state.soe:.3f}"
            phase = self.tracker.snapshot()["race"]["pit"]["phase"]
            print(f"{car.race_time_s:.1f} {truth} {car.flag} | {told} {phase}", *codes)
        self._lag("laps", state.laps != car.crossings, bool(codes & DOUBTS_LAPS))
        self._lag("stops", state.stops_done not in (None, car.stops), "stops_in_doubt" in codes)
        self._lag("in_pit", state.pit is not None and not car.in_lane, False)
        over = state.soe - state.soe_error - car.soe
        self._lag("soe", over > max(0.04, self.lap_soe / 2), bool(codes & DOUBTS_ENERGY))
        if not set(self.entry.faults) - MISMATCHES:
            for code in codes - {"driver_assumed"}:
                self._fail(f"false {code}")
            if state.pit and car.in_pit and state.pit.arrived_s < car.visits[-1].arrived_s - 1:
                is_due = car.race_time_s - state.pit.arrived_s >= self.settings.pit.min_stop_s > 0
                if is_due:
                    self._fail("arrival too early")
        is_shown = car.in_pit and "in_pit" in wiring.fields and not self.entry.faults
        if is_shown and state.pit is None and car.race_time_s - car.visits[-1].arrived_s > 40:
            self._fail("not in the pit")

    def _lag(self, what, is_wrong, is_warned):
        """The tracker may be wrong for less than a lap, or with a warning."""
        if not is_wrong:
            self.wrong_since.pop(what, None)
            return
        since = self.wrong_since.setdefault(what, self.car.distance_laps)
        if is_warned:
            self.wrong_since[what] = math.inf
        elif self.car.distance_laps - since >= 1 - 1e-6:
            self._fail(f"wrong {what}")

    def _fail(self, what):
        self.faults.setdefault(what, round(self.car.race_time_s))
