"""A slow flag: the field runs at its pace for a while, and time in the box is cheap."""

import math
from dataclasses import replace

from advisor.conemap import ConeMap
from advisor.errors import InputError
from advisor.learning.knowledge import SeenCaution, blend
from advisor.model.problem import Problem
from advisor.model.slow_field import SlowField, Spell
from advisor.rules.bounds import cruise
from advisor.rules.rule import Rule
from advisor.rules.situation import LOWER_QUARTILE, Situation
from advisor.settings import Settings
from advisor.settings.race import SLOW_FLAGS, Cautions

EXPECTED_LAP_WEIGHT = 0.25  # the config's figure, against each whole lap seen under the flag
MOST_LOSS_SHARE = 0.95


class SlowFlag(Rule):
    def check(self, settings: Settings, cone_map: ConeMap) -> None:
        has_length = settings.race.lap_length_m or cone_map.lap_length_m
        for first in SLOW_FLAGS:
            unasked = (None, Cautions.model_fields[first].default.speed_kph)
            if getattr(settings.cautions, first).speed_kph not in unasked and not has_length:
                raise InputError(
                    f"cautions.{first}.speed_kph needs the lap's length, and the map has none; "
                    "set race.lap_length_m"
                )
            flag: str | None = first
            for _ in SLOW_FLAGS:
                flag = flag and getattr(settings.cautions, flag).then
                if flag == first:
                    raise InputError(f"cautions.{first}.then leads back to {first}, without end")

    def limit(self, now: Situation, problem: Problem) -> Problem:
        if now.caution is None or now.flag_left_s is None:
            return problem
        lengths_s = [
            now.flag_left_s,
            *(LOWER_QUARTILE * now.usual_s(f) for f in now.slow_flags[1:]),
        ]
        spells = tuple(
            _spell(now, problem, flag, left_s)
            for flag, left_s in zip(now.slow_flags, lengths_s, strict=True)
        )
        left_s, lap_s = sum(lengths_s), spells[0].lap_s
        loss_share = sum(spell.left_s * _loss_share(problem, spell) for spell in spells) / left_s
        field = SlowField(spells, loss_share, 0.0 if now.green_is_known else lap_s / left_s)
        finish = problem.finish
        return replace(problem, slow_field=field.until(finish.latest_s + finish.after * lap_s))


def _spell(now: Situation, problem: Problem, flag: str, left_s: float) -> Spell:
    green = cruise(problem)
    expected = getattr(now.settings.cautions_for(green.lap_s, now.cone_map.lap_length_m), flag)
    seen = now.knowledge.cautions.get(flag, SeenCaution())
    lap_s = blend(expected.pace * green.lap_s, EXPECTED_LAP_WEIGHT, seen.laps_s)
    lap_kwh = blend(expected.energy * green.lap_kwh, EXPECTED_LAP_WEIGHT, seen.laps_kwh)
    if flag == now.state.flag:  # it may be stuck, or the car catching the queue
        lap_kwh = max(lap_kwh, now.state.flag_lap_kwh * _laps_in_one(now, problem, lap_s))
    return Spell(left_s, lap_s, lap_kwh)


def _laps_in_one(now: Situation, problem: Problem, slow_lap_s: float) -> float:
    """A clock ends the race at a time and not at a line, so a car that is really at racing pace
    has more laps to drive. That matters once it is near enough to do without a stop."""
    green, finish = cruise(problem), problem.finish
    is_near = finish.time_s / slow_lap_s * now.state.flag_lap_kwh < problem.setup.stop.full_kwh
    is_exposed = not finish.ends_at_the_line and is_near and now.flag_may_be_stuck(green.lap_kwh)
    return max(slow_lap_s / green.lap_s, 1.0) if is_exposed else 1.0


def _loss_share(problem: Problem, spell: Spell) -> float:
    """A slow lap is worth a green one, plus the charging that its saved energy spares. Within a
    stint of the flag there is none left to spare, and the lap it replaces may be flat out."""
    green, finish = cruise(problem), problem.finish
    laps_left = min(finish.time_s / green.average_lap_s, finish.most_laps)
    if laps_left * green.lap_kwh < problem.setup.stop.full_kwh:
        worth_s = float(problem.current.cone_map.stint_s(("flying", "flag"), 1, math.inf))
    else:
        charging_s = green.average_lap_s - green.lap_s
        worth_s = green.average_lap_s - charging_s * spell.lap_kwh / green.lap_kwh
    return min(max(1 - worth_s / spell.lap_s, 0.0), MOST_LOSS_SHARE)
