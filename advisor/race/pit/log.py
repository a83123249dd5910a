"""The visits made so far, and which of them were counted as stops."""

from dataclasses import dataclass, field

from advisor.notices import feed
from advisor.race.estimate.ledger import StopTotals
from advisor.race.pit.events import Counted, PitEvent, TakenBack
from advisor.race.pit.stops import Stops
from advisor.race.pit.visit import Visit


@dataclass(slots=True)
class VisitLog:
    """`latest` is the visit under way, or else the last one."""

    stops: Stops
    latest: Visit | None = None
    earlier: StopTotals = field(default_factory=lambda: StopTotals(0.0, 0.0))  # before the latest
    earlier_in_lap: int | None = None
    box_before_line: bool | None = None  # by the last stop that showed it

    def totals(self, time_s: float) -> StopTotals:
        """Of every stop until then."""
        if self.latest is None:
            return self.earlier
        stationary_s = self.earlier.stationary_s + self.latest.stationary_s(time_s)
        return StopTotals(stationary_s, self.earlier.gained_soe + self.latest.gained_soe)

    def came_in_on(self, lap: int) -> bool:
        """Whether one of the last two visits ended this lap."""
        return lap == self.earlier_in_lap or (self.latest is not None and lap == self.latest.in_lap)

    def file(self, visit: Visit, time_s: float) -> None:
        """Make a new visit the latest."""
        if self.latest:
            self.earlier, self.earlier_in_lap = self.totals(time_s), self.latest.in_lap
        self.stops.file()
        self.latest = visit

    def count(
        self,
        visit: Visit,
        unseen_since_s: float | None,
        soe: float | None = None,
        driver: str | None = None,
    ) -> list[PitEvent]:
        """Count a visit that is over, if it was a stop. `unseen_since_s` is the earliest that it
        can have been, if its end was not seen."""
        if not visit.is_stop or visit.in_lap <= 0 or visit.left_s is None:
            return []
        self.stops.count(visit, unseen_since_s)
        return [Counted(visit.arrived_s, visit.left_s, soe, driver)]

    def take_back(self) -> list[PitEvent]:
        """The latest visit is not over, or was no stop."""
        return [TakenBack()] if self.stops.take_back() else []

    def question(self, lap: int, since_s: float, why: str, lost: bool = False) -> list[PitEvent]:
        """Put the count in doubt from this lap on. If it is `lost`, nothing says how many."""
        notice = feed.STOPS_IN_DOUBT(lap, why)
        self.stops.question(notice, since_s, lost)
        return [notice] if self.stops.doubt else []

    def renumber(self, correction: int) -> None:
        """The lap count has moved, and the car has not."""
        if self.latest:
            self.latest.in_lap += correction
        self.earlier_in_lap = None
        self.stops.renumber(correction)
