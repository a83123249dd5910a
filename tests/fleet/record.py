"""A fleet race run through the real decoder and core: the truth beside the published advice."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from advisor.advice.answer import answer
from advisor.advice.core import Advisor
from advisor.advice.output.message import Advice
from advisor.advice.question import on_the_grid
from advisor.race.feed.bursts import BURST_S
from advisor.settings import Settings
from advisor.telemetry.decoder import Decoder
from tests.fleet.crew import PitCrew
from tests.fleet.entry import Entry
from tests.fleet.feed import CarFeed
from tests.fleet.troubles import troubles_now
from tests.fleet.true_car import TrueCar

if TYPE_CHECKING:
    from advisor.planner.scip.solver import Scip

LONGEST_STEP_S = 1800  # so that a car that stands for good is noticed
MOST_RACE_LENGTHS = 10


@dataclass(frozen=True, slots=True, kw_only=True)
class TrueMoment:
    """The truth after one step of the car, and the advice that then stood."""

    time_s: float
    distance_laps: float
    crossings: int
    soe: float
    stops: int
    driver: str | None
    battery_c: float | None
    in_box: bool
    in_lane: bool
    held_s: float
    least_stop_s: float
    troubles: frozenset[str]  # what is amiss just now, in the names that `codes.CAUSES` uses
    was_heard: bool  # a message was sent
    floor_soe: float | None  # the least energy that the advisor then held possible
    advice: Advice | None
    is_new: bool  # the advice was published at this moment

    @property
    def call(self) -> str:
        return self.advice.call if self.advice else "none"

    @property
    def codes(self) -> set[str]:
        return {warning.code for warning in self.advice.warnings} if self.advice else set()


@dataclass
class RaceRecord:
    """It is filled as the race runs, so that a crash leaves the log up to it."""

    entry: Entry
    settings: Settings
    car: TrueCar
    crew: PitCrew
    moments: list[TrueMoment] = field(default_factory=list)
    payloads: list[bytes] = field(default_factory=list)

    @classmethod
    def on_the_grid(cls, entry: Entry, settings: Settings) -> "RaceRecord":
        """Before the start."""
        car = TrueCar(
            settings, entry.cone_map, entry.truth, entry.cautions, entry.seed, entry.quirks
        )
        crew = PitCrew(car, entry.habits, waits_for_go=entry.wiring.is_live_in_box)
        return cls(entry, settings, car, crew)

    def race(self, scip: "Scip | None") -> None:
        """Run to the flag. The wall clock is the race clock."""
        entry, car, crew = self.entry, self.car, self.crew
        advisor = Advisor(self.settings, entry.cone_map)
        decoder = Decoder(self.settings, self.settings.mqtt.prefix)
        feed = CarFeed(entry.wiring, entry.glitches, car)
        if "joins_late" in entry.faults:
            crew.hear(answer(on_the_grid(self.settings, entry.cone_map), None), 0)
        laps_heard = 0
        while True:
            now_s, payloads = car.race_time_s, feed.payloads()
            advisor.tick(now_s)
            for payload in payloads:
                laps_heard = car.crossings
                if reading := decoder.decode(decoder.topics[0], payload).reading:
                    advisor.observe(reading, now_s)
            self.payloads += payloads
            # The daemon ticks often, and so ends a burst with a gap in it.
            if entry.wiring.is_split:
                advisor.tick(now_s + 2 * BURST_S)
            if advice := advisor.advise(now_s, scip):
                crew.hear(advice, laps_heard)
            holds_s = crew.instruct()
            self._note(advisor, feed, was_heard=bool(payloads), is_new=advice is not None)
            if car.finished or now_s > MOST_RACE_LENGTHS * entry.design.race_s:
                return
            car.step(min(feed.wait_s, holds_s, LONGEST_STEP_S))

    def _note(self, advisor: Advisor, feed: CarFeed, *, was_heard: bool, is_new: bool) -> None:
        car, state = self.car, advisor.state if was_heard else None
        moment = TrueMoment(
            time_s=car.race_time_s,
            distance_laps=car.distance_laps,
            crossings=car.crossings,
            soe=car.soe,
            stops=car.stops,
            driver=car.driver,
            battery_c=car.heat.battery_c if car.heat else None,
            in_box=car.in_pit,
            in_lane=car.in_lane,
            held_s=self.crew.held_s,
            least_stop_s=car.least_stop_s,
            troubles=frozenset(feed.spoilt_by) | troubles_now(car, self.crew),
            was_heard=was_heard,
            floor_soe=state.soe - state.soe_error if state else None,
            advice=advisor.standing,
            is_new=is_new,
        )
        self.moments.append(moment)
