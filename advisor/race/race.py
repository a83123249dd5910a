"""One race under way: its parts, and the corrections that reach several of them."""

from dataclasses import dataclass, field

from advisor.notices import Notice, feed
from advisor.race.board import NoticeBoard
from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.clock import Clock
from advisor.race.estimate.drivers import DriverLog
from advisor.race.estimate.leader import Leader
from advisor.race.estimate.ledger import Ledger, StopTotals
from advisor.race.estimate.temperature import Temperature
from advisor.race.logbook import Logbook
from advisor.race.pit.charge import ChargeStatus
from advisor.race.pit.pit import Pit
from advisor.race.tick import Tick


@dataclass(slots=True)
class Race:
    """The parts, and what the last advice took the energy to be. `steps` takes a reading."""

    clock: Clock
    car: TrackedCar
    pit: Pit
    ledger: Ledger
    drivers: DriverLog | None
    book: Logbook
    leader: Leader = field(default_factory=Leader)
    temperature: Temperature = field(default_factory=Temperature)
    board: NoticeBoard = field(default_factory=NoticeBoard)
    missed_pit: bool = False
    advised_soe: float = 0.0  # carried forward to now
    advised_on_estimate: bool = False

    @property
    def totals_at_line(self) -> StopTotals:
        """Of every stop until the last crossing."""
        return self.pit.log.totals(self.car.laps.line_s)

    def post(self, notice: Notice) -> None:
        """Put up a warning of something that has happened."""
        self.board.post(notice, self.clock.steady_s)

    def advised(self) -> None:
        """New advice is being made from the state as it is now."""
        self.advised_soe = self.car.energy.soe
        self.advised_on_estimate = not self.car.energy.current

    def correct_laps(self, laps: int) -> None:
        """Take an engineer's count."""
        self.renumber(self.car.laps.overrule(laps))

    def correct_energy(self, soe: float, tick: Tick) -> None:
        """Take an engineer's figure. If the reading stands in a charge, that shows it frozen."""
        energy, watch = self.car.energy, self.pit.watch
        before = energy.soe
        is_frozen = bool(
            self.pit.visit and watch and watch.status is ChargeStatus.FROZEN and soe > before
        )
        energy.overrule(soe, tick, stuck=energy.stuck or is_frozen)
        self.rebase(before)

    def correct_stops(self, done: int) -> None:
        """Take an engineer's count, which ends any doubt."""
        self.pit.log.stops.correct(done, self.clock.steady_s)
        self.book.recount(done, self.clock.steady_s)
        self.board.take_down(feed.STOPS_IN_DOUBT)

    def renumber(self, correction: int) -> None:
        """The lap count has moved, and the car has not."""
        self.car.reckoning.make_up(max(correction, 0))
        self.pit.log.renumber(correction)
        self.book.renumber(self.car.laps.count)
        self.ledger.distrust_time()

    def rebase(self, before_soe: float) -> None:
        """The energy has jumped from this, which is neither driving nor charging."""
        car, jump = self.car, self.car.energy.soe - before_soe
        car.motion.rebase(car.energy.soe)
        car.reckoning.soe += jump
        self.pit.rebase(car, jump, self.clock.steady_s)
        self.ledger.distrust_energy(jump)
