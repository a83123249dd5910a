"""How far a plan gets in a given time."""

import math
from collections.abc import Callable

import numpy as np

from advisor.conemap import Array

PART_STEP_LAPS = 1e-5
CLOSE_S = 0.01  # a plan that ends this near the limit has used all its time
MOST_TRIALS = 80
SECANT_TRIALS = 6  # after these, every other step bisects, in case the time jumps
LEAST_SLOPE, MOST_SLOPE = 0.25, 10  # a believable secant, over the average lap time


def furthest(
    time_s: Callable[[Array], Array],
    limit_s: float,
    shortest: Array,
    longest: float,
    *,
    guess: float,
    lap_s: float,
    whole: bool,
) -> Array:
    """For each row, the greatest position from `shortest` to `longest` whose time is within the
    limit, or 0. It takes secant steps inside a bracket."""
    step = 1.0 if whole else PART_STEP_LAPS
    low, high = (
        shortest - step,
        np.full_like(shortest, (math.floor(longest) if whole else longest) + step),
    )
    slope = np.full_like(shortest, lap_s)
    trial = np.maximum(shortest, math.floor(min(guess, longest)) if whole else min(guess, longest))
    before, before_s = trial, np.full_like(shortest, np.nan)
    done = shortest >= high
    for attempt in range(MOST_TRIALS):
        taken_s = time_s(trial)
        fits = (taken_s <= limit_s) & (trial < high)
        low, high = np.where(fits, trial, low), np.where(fits, high, trial)
        done |= high - low <= step * 1.001
        if not whole:
            done |= fits & (taken_s > limit_s - CLOSE_S)
        if done.all():
            break
        with np.errstate(all="ignore"):
            secant = (taken_s - before_s) / (trial - before)
            believable = (secant > lap_s * LEAST_SLOPE) & (secant < lap_s * MOST_SLOPE)
            slope = np.where(believable, secant, slope)
            aim = np.where(
                np.isfinite(taken_s), trial + (limit_s - CLOSE_S / 2 - taken_s) / slope, trial + 1
            )
        stalled = np.isposinf(taken_s) | (attempt > SECANT_TRIALS and attempt % 2 == 0)
        aim = np.where(stalled, (low + high) / 2, aim)
        aim = np.maximum(np.minimum(np.floor(aim) if whole else aim, high - step), low + step)
        before, before_s, trial = trial, taken_s, np.where(done, trial, aim)
    return np.where(low >= shortest - step / 2, low, 0.0)
