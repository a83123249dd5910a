"""The cues that give the least lap time on an energy, and the lap that they make.

A pattern search moves every control at once. Each round tries each control a little up and a little
down. It then finds the price of energy at which the moves that pay bring the lap nearest to its
target, makes those moves, and shortens the step. All targets are tuned in one batch.

The search works on settings from 0 to 1. They have a column for each lap, and a row for each
control: the power, the braking speed, the start of each straight's lift, and the end of each.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from advisor.conemap import Array
from advisor.conemap.profile import (
    LEAST_LIFT_S,
    MAX_STEPS,
    Cues,
    LapProfile,
    Lift,
    profile_at,
    resampled,
)
from advisor.stint.car.spec import CarSpec
from advisor.stint.cues.driver import Controls, DrivenLaps, Driver
from advisor.stint.solving.course import StintCourse, StintSpec
from advisor.stint.track.lap import Track
from advisor.stint.units import KPH

STEPS = np.geomspace(0.25, 0.002, 30)  # of the settings, in each round
MOVES = np.array([0, -1, 1])  # staying put comes first, so that it wins a tie
PRICES = np.geomspace(1e-4, 1e3, 400)  # of a share of the energy, in shares of the lap's time
LEAST_POWER = 0.02  # of the motor's
FIRST_LIFT = 0.6  # of the way along each straight
APART = 3  # lifts this many straights apart barely affect each other, so one lap tries them all
MAX_TUNED_STEPS = 5000
FINER = 4  # the tuned laps are driven again in steps this much shorter, for their true energy
EITHER_SIDE = (0.97, 1.03)  # of one lap's energy
PROFILE_STEP_M, LEAST_PROFILE_STEPS = 20.0, 100


def tune_cues(
    car: CarSpec, track: Track, step_m: float, targets_kwh: ArrayLike
) -> tuple[LapProfile, ...]:
    """The quickest laps that cues give on these energies, which rise, and a lap halfway between
    each two, since a lap's energy is not linear in its cues. Flat out is the last."""
    step_m = max(step_m, track.length_m / MAX_TUNED_STEPS)
    driver = Driver(StintCourse(car, track, StintSpec(1, 0.0, periodic=True), step_m))
    targets = np.array(targets_kwh)
    settings = _first_guess(driver, targets)
    for step in STEPS:
        settings = _improved(driver, settings, step, targets)
    driver = Driver(replace(driver.course, wanted_step_m=driver.course.step_m / FINER), driver)
    doubled = settings.repeat(2, axis=1)
    with_halfway = (doubled[:, :-1] + doubled[:, 1:]) / 2
    controls = _ending_at_the_brakes(driver, _controls(driver, with_halfway))
    laps = driver.drive(controls)
    used_kwh = laps.step_kwh.sum(axis=0)
    _, rising = np.unique(np.maximum.accumulate(used_kwh), return_index=True)
    return tuple(_profile(driver, controls, laps, column) for column in rising)


def tune_lap(car: CarSpec, track: Track, step_m: float, lap_kwh: float) -> LapProfile:
    """The quickest lap that cues give on one energy."""
    return profile_at(tune_cues(car, track, step_m, np.multiply(EITHER_SIDE, lap_kwh)), lap_kwh)


def _controls(driver: Driver, settings: Array) -> Controls:
    lift, resume = np.split(settings[2:], 2)
    begins, lengths = driver.corners[:-1, None], np.diff(driver.corners)[:, None]
    return Controls(
        power_w=driver.car.max_power_w * LEAST_POWER ** (1 - settings[0]),
        brake_mps=np.interp(settings[1], [0, 1], driver.brake_speeds_mps[[0, -1]]),
        lift=begins + lengths * np.minimum(lift, resume),
        resume=begins + lengths * resume,
    )


def _first_guess(driver: Driver, targets_kwh: Array) -> Array:
    """The same lift on every straight, at the power that comes nearest to each energy."""
    straights = len(driver.corners) - 1
    powers = np.linspace(0, 1, 41)
    settings = np.array(
        [[power, 0.0, *[FIRST_LIFT] * straights, *[1.0] * straights] for power in powers]
    ).T
    used_kwh = driver.drive(_controls(driver, settings)).step_kwh.sum(axis=0)
    return settings[:, np.abs(used_kwh[:, None] - targets_kwh).argmin(axis=0)]


def _improved(driver: Driver, settings: Array, step: float, targets_kwh: Array) -> Array:
    """One round of the search. Its arrays are by price, move, control and target."""
    (lap_s, lap_kwh), (more_s, more_kwh) = _try_moves(driver, settings, step)
    costs_s = more_s + PRICES[:, None, None, None] * lap_s / targets_kwh * more_kwh
    best = costs_s.argmin(axis=1, keepdims=True)
    then_kwh = lap_kwh + np.take_along_axis(more_kwh[None], best, axis=1).sum(axis=(1, 2))
    price = np.abs(then_kwh - targets_kwh).argmin(axis=0)
    moves = MOVES[best[price, 0, :, np.arange(len(price))].T]
    moved: Array = np.clip(settings + step * moves, 0, 1)
    return moved


def _try_moves(driver: Driver, settings: Array, step: float) -> tuple[Array, Array]:
    """Each lap's seconds and kWh, and what each move of each control adds to them."""
    straights, targets = len(driver.corners) - 1, settings.shape[1]
    spaced = [np.arange(first, straights, APART) for first in range(min(APART, straights))]
    # Each is a row of the settings, and the straights for which the rows from there on move.
    groups = [(0, np.array([0])), (1, np.array([0])), *product((2, 2 + straights), spaced)]
    trials = list(product((1, 2), groups))
    columns = [settings]
    for move, (row, moved) in trials:
        columns.append(settings.copy())
        columns[-1][row + moved] += step * MOVES[move]
    laps = driver.drive(_controls(driver, np.hstack(columns).clip(0, 1)))
    totals = np.add.reduceat([laps.step_s, laps.step_kwh], driver.corners[:-1], axis=1)
    now, *tried = np.split(totals, len(columns), axis=2)
    changes = np.zeros((2, len(MOVES), len(settings), targets))
    for (move, (row, moved)), then in zip(trials, tried, strict=True):
        # A lift is charged with all that changes until the next one that moved with it.
        onward = np.roll(then - now, -moved[0], axis=1)
        changes[:, move, row + moved] = np.add.reduceat(onward, moved - moved[0], axis=1)
    return now.sum(axis=1), changes


def _ending_at_the_brakes(driver: Driver, controls: Controls) -> Controls:
    """The same controls, with each lift cut short where the braking for its corner begins. A
    shorter coast than a driver could make, between two touches of the brakes, does not count."""
    laps, resume = driver.drive(controls), controls.resume
    steps = np.arange(driver.course.steps)[:, None]
    gone_s = laps.step_s.cumsum(axis=0)
    free_s = gone_s - np.maximum.accumulate(np.where(laps.at_limit, gone_s, 0), axis=0)
    last_free = np.maximum.accumulate(np.where(free_s >= LEAST_LIFT_S, steps, 0), axis=0)
    at_end = np.take_along_axis(last_free, np.maximum(resume.astype(int) - 1, 0), axis=0)
    # It runs a little into the braking, so that no power comes between the two.
    resume = np.clip(at_end + 1 + FINER, driver.corners[:-1, None], resume)
    return replace(controls, lift=np.minimum(controls.lift, resume), resume=resume)


def _profile(driver: Driver, controls: Controls, laps: DrivenLaps, column: int) -> LapProfile:
    course = driver.course
    steps = int(np.clip(course.track.length_m / PROFILE_STEP_M, LEAST_PROFILE_STEPS, MAX_STEPS))
    gone_kwh, gone_s = (
        np.append(0.0, np.roll(each[:, column], driver.first).cumsum())
        for each in (laps.step_kwh, laps.step_s)
    )
    ends = np.column_stack([controls.lift[:, column], controls.resume[:, column]])
    lifts = map(Lift._make, ((ends + driver.first) / course.steps).tolist())
    power_kw, brake_kph = controls.power_w[column] / 1e3, controls.brake_mps[column] / KPH
    return LapProfile(
        lap_kwh=float(gone_kwh[-1]),
        lap_s=float(gone_s[-1]),
        energy=resampled(gone_kwh / gone_kwh[-1], steps),
        time=resampled(gone_s / gone_s[-1], steps),
        cues=Cues(float(power_kw), float(brake_kph), tuple(lifts)),
    )
