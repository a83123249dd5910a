"""The best energies for schedules whose drivers and laps are settled.

That is a convex problem, but for the pack and for the energy that a car brings to a tapering
charger. One linear program holds every schedule. Each stint's cone is in it as chords about its
present energy, which never promise a time that the car cannot do. The charger and the pack are in
it as tangents, so it is solved again from its own answer, with shorter chords.
"""

import math
from dataclasses import replace
from enum import IntEnum

import numpy as np

from advisor.conemap import Array
from advisor.conemap.cones import LEAST_LAPS
from advisor.model import heat
from advisor.model.check import SLACK_K
from advisor.model.crew import Crew, Indices
from advisor.model.limits import flying_kwh
from advisor.model.pack import Pack
from advisor.planner.cycles import longest_wait_s, stints_for
from advisor.planner.schedule.linear import Columns, LinearProgram, Terms
from advisor.planner.schedule.schedules import NUDGE, Mask, Played, Schedules
from advisor.planner.schedule.spans import NEAR, Timeline

CHORDS = np.array([-np.inf, -1.0, -0.4, -0.13, 0.0, 0.13, 0.4, 1.0, np.inf])  # times the reach
# What passing a limit by a second costs, in seconds. A plan that is late is of no use at all.
DRIVER_PENALTY, FINISH_PENALTY, RULE_PENALTY = 10.0, 100.0, 1e4
INSIDE_S, INSIDE_K = 0.005, 0.002
EARLY_STOP = 1e-5  # of a stop's time: where it is all one, energy and waits are taken late
MOVED_LAP = 0.003  # of a lap's time: about what its curvature costs when a lap is moved
HOT_REACH = 1.8
SIGNS = np.array([1.0, -1.0])  # of the columns for laps more and laps fewer
CLOCK_FITS = 3
MISLED = 1.003  # times the time it had, or was promised. The next pass mends a smaller loss


class Moves(IntEnum):
    """Between which stints laps may move: none, each driver's own, or any."""

    NONE, OWN, ANY = range(3)


def with_best_energies(played: Played, crew: Crew, reach: Array, moves: Indices) -> Played:
    """One pass. `reach` is, for each schedule, the share by which a stint's energy is likely to
    move."""
    solved = _Energies(played, crew, reach[:, None], moves[:, None]).solve()
    if solved is None:
        return played
    after, promised_s = Played(solved[0]), solved[1]
    # A tangent cannot see where derating begins. A pass that it has misled is taken back.
    is_misled = after.time_s > MISLED * np.maximum(played.time_s, promised_s)
    if (is_undone := is_misled & played.keeps_the_rules).any():
        after = Played(after.schedules.with_rows_of(played.schedules, is_undone))
    return to_the_clock(after)


def to_the_clock(played: Played) -> Played:
    """Under the clock, with each last stint after a stop as long as time and energy allow."""
    finish = played.schedules.problem.finish
    least_lap_kwh = played.schedules.problem.setup.stint.cone_map.min_kwh_per_lap
    for _ in range(0 if finish.ends_at_the_line else CLOCK_FITS):
        schedules = played.schedules
        rows, last = schedules.stops > 0, schedules.is_last & schedules.has_stop
        longer = replace(schedules, laps=schedules.laps + NUDGE * last)
        lap_s = (longer.drive_s(schedules.used_kwh)[last] - played.drive_s[last]) / NUDGE
        room_s = (schedules.longest_s - played.drive_s)[last]
        spare_s = np.minimum(finish.time_s - played.time_s[rows], room_s) - INSIDE_S
        spare_kwh = (played.end_kwh + schedules.used_kwh - schedules.range_kwh[0])[last]
        most = np.minimum(spare_kwh / least_lap_kwh, finish.most_laps - schedules.position[rows])
        laps_per_s = 1 / np.maximum(lap_s, LEAST_LAPS)  # none, if the energy can go no further
        more = np.minimum(spare_s * laps_per_s, most)
        if not np.any(np.abs(more) > 2 * INSIDE_S * laps_per_s):
            break
        laps = schedules.laps.copy()
        laps[last] = np.maximum(laps[last] + more, NUDGE)
        played = Played(replace(schedules, laps=laps))
    return played


class _Energies:
    """Arrays of columns run over schedules and stints. Times are changes from those played."""

    def __init__(self, played: Played, crew: Crew, reach: Array, moves: Indices) -> None:
        self._played, self._reach, self._moves_laps = played, reach, moves != Moves.NONE
        self._groups = played.schedules.drivers * (moves != Moves.ANY)  # of stints that trade laps
        self._schedules = schedules = played.schedules
        self._problem, self._program = schedules.problem, LinearProgram()
        self._arrival_kwh = np.roll(played.end_kwh, 1, axis=1)
        # Under the clock, time is worth only the distance that it buys.
        self._time_cost = 1.0 if self._problem.finish.ends_at_the_line else 0.02
        self._add_stints()
        self._add_battery()
        self._add_stops()
        self._add_clock()
        if pack := self._problem.setup.pack:
            self._add_heat(pack)
        for spans in Timeline(played, crew).spans():
            rows = spans.schedule
            terms = [(self._drive[rows], spans.drives), (self._stop[rows], spans.stops)]
            terms.append((self._delay[rows], spans.drives[:, min(1, spans.drives.shape[1] - 1)]))
            most_s = -spans.over_s - INSIDE_S
            self._program.rows(np.ones(len(rows), bool), terms, most=most_s, penalty=DRIVER_PENALTY)

    def solve(self) -> tuple[Schedules, Array] | None:
        """The better schedules, and the time that the program promises for each."""
        if (values := self._program.solve()) is None:
            return None
        schedules, played = self._schedules, self._played
        unrounded = values[self._more_laps] @ SIGNS
        more_laps = self._whole(unrounded)
        used_kwh = self._kwh[0] + values[self._chords].sum(axis=-1) + more_laps * self._lap_kwh
        needs_s = [fixed_s + _sum(terms, values) for terms, fixed_s in self._stop_needs]
        wait_s = played.stop_s + values[self._stop] - np.max([self._least_stop_s, *needs_s], axis=0)
        better = replace(
            schedules,
            laps=schedules.laps + more_laps,
            used_kwh=used_kwh,
            leave_kwh=values[self._leave] + (more_laps - unrounded) * self._lap_kwh,
            wait_s=np.where(schedules.has_stop & (wait_s > INSIDE_S), wait_s, 0.0),
        )
        more_s = (values[self._drive] + values[self._stop]).sum(axis=1) + values[self._delay]
        return better, played.time_s + more_s

    def _add_stints(self) -> None:
        """Each stint's energy as a sum of chords, and the time that they give."""
        schedules, played, program = self._schedules, self._played, self._program
        real, problem = schedules.is_real, self._problem
        # The pack's tangents hold only nearby.
        chords = CHORDS.clip(-HOT_REACH, HOT_REACH) if problem.setup.pack else CHORDS
        steps_kwh = self._reach * chords[:, None, None] * (schedules.used_kwh + LEAST_LAPS)
        self._kwh = np.clip(schedules.used_kwh + steps_kwh, *schedules.range_kwh)
        self._times_s = schedules.drive_s(self._kwh)
        self._chords = program.columns(0.0, np.moveaxis(np.diff(self._kwh, axis=0), 0, -1))
        self._add_laps()

        any_s = np.where(real, np.inf, 0.0)
        self._drive = program.columns(-any_s, any_s, self._time_cost)
        terms = [(self._drive, 1.0), *self._along(self._times_s), self._by_lap(-self._lap_s)]
        change_s = self._times_s[0] - played.drive_s
        program.rows(real, terms, change_s, change_s)
        room_s = schedules.longest_s - played.drive_s - INSIDE_S
        is_near = (room_s < NEAR * played.drive_s) | (self._moves_laps & (room_s < math.inf))
        is_limited = schedules.is_driven & is_near
        program.rows(is_limited, [(self._drive, 1.0)], most=room_s, penalty=RULE_PENALTY)

    def _add_battery(self) -> None:
        """What each stint starts with, less what it uses, is what it ends with."""
        schedules, problem, program = self._schedules, self._problem, self._program
        real = schedules.is_real
        full_kwh = np.maximum(schedules.of_stop("full_kwh"), self._arrival_kwh)
        least_kwh = np.where(schedules.numbers == 0, problem.held_kwh, -np.inf)
        most_kwh = np.where(schedules.numbers == 0, problem.held_kwh, full_kwh)
        for stop, is_so in (
            (problem.next_stop, schedules.numbers == 1),
            (problem.setup.stop, schedules.numbers > 1),
        ):
            if stop.to_kwh is not None:
                least_kwh = np.where(is_so, stop.to_kwh, least_kwh)
                most_kwh = np.where(is_so, stop.to_kwh, most_kwh)
        if problem.setup.pack:
            reach_kwh = self._reach * problem.setup.stop.full_kwh
            least_kwh, most_kwh = (
                np.clip(schedules.leave_kwh + side * reach_kwh, least_kwh, most_kwh)
                for side in (-1, 1)
            )
        self._leave = program.columns(np.where(real, least_kwh, 0.0), most_kwh * real)
        lowest_kwh, highest_kwh = (np.where(real, each, 0.0) for each in schedules.end_range_kwh)
        self._end = program.columns(lowest_kwh, highest_kwh)
        self._arrival = np.roll(self._end, 1, axis=1)
        terms = [
            (self._leave, 1.0),
            (self._end, -1.0),
            (self._chords, -1.0),
            self._by_lap(-self._lap_kwh),
        ]
        used_kwh = self._kwh[0] + problem.slow_field.used_kwh(schedules.slow_laps)
        cruise = stints_for(problem.setup).cruise
        self._kwh_penalty = RULE_PENALTY * cruise.lap_s / cruise.lap_kwh
        program.rows(real, terms, used_kwh, used_kwh, penalty=self._kwh_penalty)

    def _add_laps(self) -> None:
        """Stints that may grow or shrink do so at their present pace. The clock's last one is
        free, and the others only trade laps within their group."""
        schedules, problem, program = self._schedules, self._problem, self._program
        finish, laps = problem.finish, schedules.laps
        self._is_free = schedules.is_last & schedules.has_stop & (not finish.ends_at_the_line)
        moves = self._is_free | (schedules.has_stop & self._moves_laps)
        cone_map = problem.setup.stint.cone_map
        self._lap_kwh = moves * flying_kwh(cone_map, ("box", "box"), laps, schedules.used_kwh)
        self._longer = replace(
            schedules,
            laps=laps + NUDGE * moves,
            used_kwh=schedules.used_kwh + NUDGE * self._lap_kwh,
        )
        longer_s = self._longer.drive_s(self._longer.used_kwh)
        self._lap_s = moves * (longer_s - self._played.drive_s) / NUDGE
        reach = np.maximum(self._reach * laps / 2, 1.0) * moves
        laps_left = (finish.most_laps - schedules.position)[:, None]
        more = np.where(self._is_free, np.minimum(reach, laps_left), reach)
        fewer = np.minimum(reach, laps - np.where(self._is_free, NUDGE, 1.0))
        worth_s = stints_for(problem.setup).cruise.average_lap_s * (not finish.ends_at_the_line)
        moved_s = MOVED_LAP * (self._lap_s * ~self._is_free)[..., None]
        most_moved = np.stack([more, fewer], axis=-1)
        self._more_laps = program.columns(0.0, most_moved, moved_s - worth_s * SIGNS)
        for group in np.unique(self._groups):
            own = (self._groups == group) & moves
            is_traded = (own & ~self._is_free).any(axis=1) & ~(own & self._is_free).any(axis=1)
            program.rows(is_traded, [self._by_lap(own)], 0.0, 0.0)
        if problem.last_pit < math.inf:
            room = problem.last_pit - schedules.position + laps[schedules.is_last]
            before_last = [self._by_lap(~schedules.is_last)]
            program.rows(self._moves_laps[:, 0], before_last, most=np.maximum(room, 0.0))

    def _by_lap(self, values: Array | Mask) -> tuple[Columns, Array]:
        """A figure that has these values for each lap more."""
        return self._more_laps, values[..., None] * SIGNS

    def _whole(self, more_laps: Array) -> Array:
        """Rounded from stint to stint of each group, so that its laps stay as many."""
        whole = np.zeros(more_laps.shape)
        for group in np.unique(self._groups):
            own = (self._groups == group) & self._schedules.is_real
            so_far = (more_laps * own).cumsum(axis=1)
            rounded = np.where(self._is_free & own, so_far, so_far.round())
            whole += np.diff(rounded, prepend=0.0) * own
        return whole

    def _along(self, values: Array) -> Terms:
        """Less the rise over the chords, in a figure that has these values at their ends."""
        widths_kwh = np.diff(self._kwh, axis=0)
        slopes = np.diff(values, axis=0) / np.where(widths_kwh > 1e-12, widths_kwh, np.inf)
        return [(self._chords, -np.moveaxis(slopes, 0, -1))]

    def _add_stops(self) -> None:
        """What each stop adds, and the time that this takes."""
        schedules, played, program = self._schedules, self._played, self._program
        stops, first = schedules.has_stop, self._problem.next_stop
        standing_s = schedules.of_stop("service_s") + schedules.of_stop("free_s")
        self._least_stop_s = np.maximum(standing_s, schedules.change_s)
        earliness = 1 - schedules.numbers / schedules.laps.shape[1]
        cost = self._time_cost * (1 + EARLY_STOP * earliness)
        least_s = stops * (self._least_stop_s - played.stop_s)
        self._stop = program.columns(least_s, np.where(stops, np.inf, 0.0), cost)

        least_kwh = schedules.of_stop("least_added_kwh")
        most_kwh = np.minimum(schedules.of_stop("most_added_kwh"), schedules.cap_kwh)
        if first.for_s is not None:
            added_kwh = schedules.leave_kwh - self._arrival_kwh
            least_kwh = np.where(schedules.numbers == 1, added_kwh, least_kwh)
            most_kwh = np.where(schedules.numbers == 1, added_kwh, most_kwh)
        added = [(self._leave, 1.0), (self._arrival, -1.0)]
        program.rows(stops, added, least_kwh, most_kwh, penalty=self._kwh_penalty)

        self._stop_needs: list[tuple[Terms, Array]] = []
        if first.swaps:
            return
        # A taper is convex in the energy that the car leaves with, so it has a tangent at several.
        shares = CHORDS[1:-1] if first.charger.tapers else np.zeros(1)
        step_kwh = NUDGE * self._problem.setup.stop.full_kwh
        now_s = self._charge_s(self._arrival_kwh, schedules.leave_kwh)
        fuller_s = self._charge_s(self._arrival_kwh + step_kwh, schedules.leave_kwh)
        saved, full_kwh = (now_s - fuller_s) / step_kwh, schedules.of_stop("full_kwh")
        for share in shares.tolist():
            kwh = np.clip(schedules.leave_kwh * (1 + self._reach * share), step_kwh, full_kwh)
            time_s = self._charge_s(self._arrival_kwh, kwh)
            slope = (time_s - self._charge_s(self._arrival_kwh, kwh - step_kwh)) / step_kwh
            at_present_s = np.minimum(time_s + slope * (schedules.leave_kwh - kwh), now_s)
            fixed_s = at_present_s - slope * schedules.leave_kwh + saved * self._arrival_kwh
            self._need([(self._leave, slope), (self._arrival, -saved)], fixed_s)

    def _charge_s(self, arrival_kwh: Array, leave_kwh: Array) -> Array:
        """For a cool pack."""
        first_s = self._problem.next_stop.charge_s(arrival_kwh, leave_kwh)
        later_s = self._problem.setup.stop.charge_s(arrival_kwh, leave_kwh)
        return np.where(self._schedules.numbers == 1, first_s, later_s)

    def _need(self, terms: Terms, fixed_s: Array) -> None:
        """Each stop lasts at least its service and a charge of this time."""
        fixed_s = fixed_s + self._schedules.of_stop("service_s")
        self._stop_needs.append((terms, fixed_s))
        against: Terms = [(self._stop, 1.0), *((columns, -each) for columns, each in terms)]
        self._program.rows(self._schedules.has_stop, against, fixed_s - self._played.stop_s)

    def _add_clock(self) -> None:
        """The rest of a caution, the pit window, and the finish."""
        schedules, played, program = self._schedules, self._played, self._program
        problem = self._problem
        finish, field, stops = problem.finish, problem.slow_field, schedules.stops > 0
        first_s, delay_s = min(1, schedules.laps.shape[1] - 1), played.delay_s.sum(axis=1)
        most_s = np.where(stops, field.loss_share * field.left_s - delay_s, 0.0)
        self._delay = program.columns(-delay_s, most_s, self._time_cost)
        left_s = field.left_s - played.drive_s[:, 0] - played.stop_s[:, first_s]
        terms: Terms = [
            (self._delay, 1.0),
            (self._drive[:, 0], field.loss_share),
            (self._stop[:, first_s], field.loss_share),
        ]
        program.rows(stops & bool(field), terms, field.loss_share * left_s - delay_s)

        if problem.opens_s > 0 and not problem.in_box:
            early_s = problem.opens_s + INSIDE_S - played.drive_s[:, 0]
            program.rows(stops, [(self._drive[:, 0], 1.0)], early_s, penalty=RULE_PENALTY)
        if problem.closes_s < math.inf:
            before = ~schedules.is_last & schedules.is_real
            arrival_s = (played.end_s * before).max(axis=1)
            terms = [
                (self._drive, before),
                (self._stop, before),
                (self._delay, schedules.stops > 1),
            ]
            room_s = problem.closes_s - INSIDE_S - arrival_s
            program.rows(schedules.stops > problem.in_box, terms, most=room_s, penalty=RULE_PENALTY)
        if finish.is_timed:
            most_s = -played.late_s - INSIDE_S
            deciding = self._crossing(finish.after)
            program.rows(most_s < math.inf, deciding, most=most_s, penalty=FINISH_PENALTY)
        if finish.must_be_lasted:  # the last stop's wait for the end is settled later
            ending = max(finish.after - 1, 0)
            early_s = finish.latest_s + 1 - longest_wait_s(problem) - played.crossing_s(ending)
            is_early = stops & (schedules.position < finish.most_laps)
            program.rows(is_early, self._crossing(ending), early_s, penalty=FINISH_PENALTY)

    def _crossing(self, before_flag: int) -> Terms:
        """The change in when the car is so many laps from the flag."""
        share = self._schedules.crossing(before_flag)[1][:, None]
        drives = np.where(self._schedules.is_last, share, self._schedules.is_real)
        tail = self._by_lap((1 - drives) * self._lap_s)  # a lap more comes before the crossing
        return [
            (self._drive, drives),
            (self._stop, self._schedules.has_stop),
            (self._delay, 1.0),
            tail,
        ]

    def _add_heat(self, pack: Pack) -> None:
        """The temperature from stint to stint, as changes, and what a hot pack adds to a stop."""
        schedules, played, program = self._schedules, self._played, self._program
        stops, used_kwh = schedules.has_stop, schedules.used_kwh
        ends_c = schedules.end_c(played.start_c, self._kwh, self._times_s)
        at_present_c = schedules.end_c(played.start_c, used_kwh, played.drive_s)
        warmer_c = schedules.end_c(played.start_c + 1, used_kwh, played.drive_s)
        # At the map's slowest pace the pack holds its own limit.
        holds = at_present_c > pack.max_c + SLACK_K
        room_k = np.maximum(pack.max_c - INSIDE_K - played.end_c, 0.0)
        is_driven = schedules.is_driven
        end = program.columns(np.where(is_driven, -np.inf, 0.0), room_k * is_driven)
        arrival = np.roll(end, 1, axis=1)
        step_kwh, step_k = NUDGE * self._problem.setup.stop.full_kwh, 0.01
        steps = np.array([step_kwh, -step_kwh, -step_k])
        nudges = np.diag([0.0, *steps])[:, 1:, None, None]
        state = np.array([self._arrival_kwh, schedules.leave_kwh, np.roll(played.end_c, 1, axis=1)])
        columns = self._arrival, self._leave, arrival

        def tangent(values: Array, at: Array) -> tuple[Terms, Array]:
            slopes = (values[1:] - values[0]) / steps[:, None, None]
            offsets = slopes[0] * at[0] + slopes[1] * at[1]
            return list(zip(columns, slopes, strict=True)), values[0] - offsets

        charge_s, leave_c = self._stand(*np.moveaxis(state + nudges, 1, 0))
        terms, fixed_c = tangent(leave_c, state)
        kept = (warmer_c - at_present_c) * ~holds * stops  # of each degree at the stint's start
        longer_s = played.drive_s + NUDGE * self._lap_s
        longer_c = self._longer.end_c(played.start_c, self._longer.used_kwh, longer_s)
        terms = [
            (end, 1.0),
            *((each, -kept * slope) for each, slope in terms),
            *self._along(ends_c),
            self._by_lap((at_present_c - longer_c) / NUDGE * ~holds),
        ]
        program.rows(is_driven, terms, ends_c[0] - at_present_c + kept * (fixed_c - leave_c[0]))
        if self._problem.setup.stop.swaps:
            return
        # Derating has its tangent where it happens: just past this charge, or else at the longest.
        is_derated = charge_s[0] > self._charge_s(state[0], state[1]) + INSIDE_S
        full_kwh = schedules.of_stop("full_kwh")
        further_kwh = np.where(is_derated, 5 * step_kwh, 2 * self._reach * full_kwh)
        state[1] = np.minimum(state[1] + further_kwh, full_kwh)
        terms, fixed_s = tangent(self._stand(*np.moveaxis(state + nudges, 1, 0))[0], state)
        at_present_s = fixed_s + terms[0][1] * state[0] + terms[1][1] * schedules.leave_kwh
        self._need(terms, fixed_s - np.maximum(at_present_s - charge_s[0], 0.0))

    def _stand(self, arrival_kwh: Array, leave_kwh: Array, arrival_c: Array) -> tuple[Array, Array]:
        """Each stop's charge time, and the temperature after the whole of it."""
        schedules, problem = self._schedules, self._problem
        assert problem.setup.pack
        charge_s, stop_s, leave_c = np.zeros((3, *arrival_kwh.shape))
        for stop, at in (
            (problem.next_stop, (..., slice(1, 2))),
            (problem.setup.stop, (..., slice(2, None))),
        ):
            stood = heat.stand(
                problem.setup.pack,
                stop,
                arrival_kwh[at],
                np.maximum(leave_kwh, arrival_kwh)[at],
                arrival_c[at],
            )
            charge_s[at], stop_s[at], leave_c[at] = stood
        idle_s = np.maximum(schedules.change_s - stop_s, 0.0) + schedules.wait_s
        return charge_s, problem.setup.pack.after_c(leave_c, 0.0, idle_s, in_box=True)


def _sum(terms: Terms, values: Array) -> Array:
    return np.asarray(sum(values[columns] * each for columns, each in terms))
