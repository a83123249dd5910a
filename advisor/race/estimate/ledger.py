"""Keeps the account of each lap, and closes it at the line."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from advisor.race.estimate.calls import LineCalls
from advisor.race.estimate.car import TrackedCar
from advisor.race.estimate.energy import Energy
from advisor.race.estimate.motion import STANDING_S
from advisor.race.state import Call
from advisor.race.tick import CURRENT_S, Tick
from advisor.telemetry.reading import Flag

NEEDLESS_LAPS = 2  # of energy: a car with this much has no need to stop
TARGET_SLACK_SOE = 0.01
TELLING_STOP_S = 20


class StopTotals(NamedTuple):
    """Of all the stops that were seen, so far."""

    stationary_s: float
    gained_soe: float


@dataclass(slots=True, kw_only=True)
class Account:
    """The road from one crossing to the next that is seen: a lap, or several."""

    lap: int  # the count as it began
    line_s: float
    opened_s: float  # when that crossing was heard of
    whole: bool  # its start was timed, and nothing has put the account in doubt
    flag: Flag | None  # the feed's; None once it has changed
    balance: float  # the state of energy as it began, less all that was seen to be charged
    is_measured: bool  # `balance` is from a reading
    stationary_s: float  # the race's total as it began
    at_start: LineCalls
    at_end: LineCalls  # so far
    spread_laps: float = 0.0  # either way, of the place at which it was opened
    lap_before_s: float = 0.0  # and how long that lap took, if it was timed
    guessed_s: float = 0.0  # by how much `line_s` may be early
    blind_s: float = 0.0  # the longest silence in it
    has_missed_line: bool = False  # it holds a crossing that was not counted
    is_unclocked: bool = False  # the clock stood for some of it
    was_misread: bool = False  # its energy was frozen, implausible or overdue at some time
    lap_soe: float = 1.0  # the least that any plan in it has expected a lap to take
    lap_s: float = 0.0  # and the longest
    rise_soe: float = 0.0  # the greatest from one reading to the next

    @property
    def call(self) -> Call | None:
        """The stop that the car was called in for, on the lap before."""
        return self.at_start.standing


@dataclass(frozen=True, slots=True, kw_only=True)
class Span:
    """A closed account."""

    lap: int  # the count as it ended
    laps: int
    start_s: float
    end_s: float
    whole: bool  # one lap, timed at both ends
    flag: Flag | None
    stationary_s: float  # in stops that were seen
    used_soe: float | None  # net of charges that were seen; None with no reading at its end
    is_measured: bool  # at its start too
    at_start: LineCalls
    at_end: LineCalls
    error_laps: float
    lap_before_s: float
    guessed_s: float
    blind_s: float
    has_missed_line: bool
    is_unclocked: bool
    was_misread: bool
    lap_soe: float
    lap_s: float
    rise_soe: float

    @property
    def time_s(self) -> float:
        """From line to line."""
        return self.end_s - self.start_s

    @property
    def start_call(self) -> Call | None:
        """For a stop by the line at which it began. A moot one counts if the lap was longer than
        any plan had it, by enough to show that the crew may have followed it."""
        moot, over_s = self.at_start.moot, self.time_s - self.laps * self.lap_s
        is_followed = (
            moot and self.flag and over_s >= min(max(moot.stop_s / 2, STANDING_S), TELLING_STOP_S)
        )
        return moot if is_followed else self.at_start.standing

    @property
    def end_call(self) -> Call | None:
        """And by the line at which it ended."""
        return self.at_end.standing


@dataclass(slots=True)
class Ledger:
    """The open account, and the one before until the energy at its end is read."""

    open: Account
    closed: Account | None = None
    closed_laps: int = 0

    @classmethod
    def start(cls, car: TrackedCar, totals: StopTotals, tick: Tick, whole: bool) -> "Ledger":
        """With this lap's account opened as of its line."""
        return cls(_account(car, totals, LineCalls(), tick, whole))

    @property
    def calls(self) -> list[Call]:
        """The stops that the car was called in for, at the last two lines."""
        return [account.call for account in (self.open, self.closed) if account and account.call]

    def note(self, car: TrackedCar, tick: Tick) -> None:
        """Enter what a reading shows of the lap under way."""
        self.open.blind_s = max(self.open.blind_s, tick.elapsed_s)
        self.open.is_unclocked |= tick.frozen and car.flags.flag != "red"
        self.open.lap_soe = min(self.open.lap_soe, tick.lap_soe)
        self.open.lap_s = max(self.open.lap_s, tick.expect.lap_s)
        self.open.was_misread |= car.energy.stuck and not car.energy.gauge.lags
        if car.has_new_energy(tick) and not car.is_sparse(tick):
            self.open.rise_soe = max(self.open.rise_soe, car.energy.level - car.energy.previous)
        self.open.at_end = self.open.at_end.hearing(tick.call_for(car.laps.count + 1))
        if car.flags.sent != self.open.flag:
            self.open.flag = None

    def cross(
        self, car: TrackedCar, totals: StopTotals, crossed: int, timed: bool, tick: Tick
    ) -> None:
        """At the line. `timed` is whether the time of the crossing is known."""
        self.closed, self.closed_laps = self.open, crossed
        self.open = _account(car, totals, self.closed.at_end, tick, whole=timed)
        self.closed.whole &= timed and crossed == 1
        if self.closed.whole and totals.stationary_s == self.closed.stationary_s:
            self.open.lap_before_s = self.open.line_s - self.closed.line_s
        if not timed and car.position.measured is None:
            self.open.guessed_s = tick.time_s - car.laps.line_s

    def settle(self, car: TrackedCar, totals: StopTotals, tick: Tick) -> Span | None:
        """The last account, once its energy is read or is no longer worth waiting for."""
        energy, after = car.energy, self.open
        just_crossed = tick.time_s - after.opened_s <= CURRENT_S
        if just_crossed and not after.is_measured and energy.current:
            after.balance, after.is_measured = _balance(car, totals, tick), True
        is_due = (
            energy.measured and not (energy.doubt or energy.stuck) and energy.read.crossings < 2
        )
        return None if just_crossed and is_due and not energy.current else self.give_up()

    def give_up(self) -> Span | None:
        """The last account as it stands, if it is still waiting."""
        before, after, self.closed = self.closed, self.open, None
        if before is None:
            return None
        time_s = after.line_s - before.line_s
        return Span(
            lap=after.lap,
            laps=self.closed_laps,
            start_s=before.line_s,
            end_s=after.line_s,
            whole=before.whole and time_s > 0,
            flag=before.flag,
            stationary_s=min(max(after.stationary_s - before.stationary_s, 0.0), max(time_s, 0.0)),
            used_soe=before.balance - after.balance if after.is_measured else None,
            is_measured=before.is_measured and after.is_measured,
            at_start=before.at_start,
            at_end=after.at_start,
            error_laps=max(before.spread_laps, after.spread_laps),
            lap_before_s=before.lap_before_s,
            guessed_s=after.guessed_s,
            blind_s=before.blind_s,
            has_missed_line=before.has_missed_line,
            is_unclocked=before.is_unclocked,
            was_misread=before.was_misread or not (before.is_measured and after.is_measured),
            lap_soe=before.lap_soe,
            lap_s=before.lap_s,
            rise_soe=before.rise_soe,
        )

    def restate(self, car: TrackedCar, totals: StopTotals, tick: Tick) -> None:
        """The totals have changed as of the line: a stop began there, or was found late."""
        self.open.stationary_s = totals.stationary_s
        self.open.balance = _balance(car, totals, tick)

    def take_found_stop(self, span: Span, is_at_end: bool, energy: Energy, tick: Tick) -> None:
        """The audit has counted a stop in the span that has just closed."""
        self.open.lap_before_s = 0.0  # its time is accounted for
        to_soe = (span.end_call.to_soe if span.end_call else None) or 0.0
        if not is_at_end:
            spare_laps = (energy.soe - tick.settings.battery.soe_min) / tick.lap_soe
            adds_nothing = 0 < to_soe <= energy.soe + TARGET_SLACK_SOE
            is_needless = spare_laps > NEEDLESS_LAPS or adds_nothing
            self.open.at_start = self.open.at_start.after_all(is_needless)
            if span.at_end.foreseen:  # so the next one rests on a plan that was wrong
                self.open.at_end = replace(self.open.at_end, foreseen=None)
        elif energy.gauge.lags and to_soe > energy.soe:  # the rest of its charge is no second stop
            self.open.balance += to_soe - energy.soe
            self.open.is_measured = False

    def distrust_time(self) -> None:
        """This lap was not timed truly."""
        self.open.whole = False

    def distrust_lap(self, lap: int) -> None:
        """The one that brought the count to this was two, whether or not it is closed yet."""
        for account in filter(None, (self.open, self.closed)):
            if account.lap < lap:
                account.whole, account.has_missed_line = False, True

    def distrust_energy(self, jump: float) -> None:
        """The reading has jumped by so much, which is neither driving nor charging."""
        for account in filter(None, (self.open, self.closed)):
            account.balance, account.is_measured = account.balance + jump, False
            account.was_misread = True


def _account(
    car: TrackedCar, totals: StopTotals, calls: LineCalls, tick: Tick, whole: bool
) -> Account:
    return Account(
        lap=car.laps.count,
        line_s=car.laps.line_s,
        opened_s=tick.time_s,
        whole=whole,
        flag=car.flags.sent,
        balance=_balance(car, totals, tick),
        is_measured=car.energy.current,
        stationary_s=totals.stationary_s,
        at_start=replace(calls, standing=tick.call_for(car.laps.count)),
        at_end=LineCalls(foreseen=tick.expect.next_lap_call if tick.expect.box_called else None),
        spread_laps=car.position.spread,
    )


def _balance(car: TrackedCar, totals: StopTotals, tick: Tick) -> float:
    """As it was at the line, which the car may be a little way past."""
    return car.energy.soe - totals.gained_soe + car.position.progress * tick.lap_soe
