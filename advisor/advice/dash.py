"""The dash message: the driver's delta and cues, from the car's place, its energy and the call.

Docstrings and descriptions of the message become those of its JSON Schema.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from advisor.advice.output.message import Advice, Call, Message
from advisor.conemap import ConeMap
from advisor.conemap.cones import Kind
from advisor.conemap.profile import EVEN, LapProfile
from advisor.race.state import RaceState
from advisor.rules.situation import STILL_AT_BOX_LAPS

DRIVEN_CALLS = ("stay_out", "box", "to_flag")
RACING_FLAGS = ("green", "chequered")
NEAR_LINE_LAPS = 0.1  # the energy at the line is worked out only from a reading this near it
LONGEST_GAP_LAPS = 0.4  # after a longer silence, a place does not say which lap the car is on


class DashLift(Message):
    """Where to coast. A lift that spans the line is listed as two."""

    start: float = Field(alias="from", description="The lap fraction at which to lift.")
    end: float = Field(alias="to", description="Stay off the power until here, braking as needed.")


class Dash(Message):
    """What the driver needs now. Every key is always there."""

    race_time_s: float = Field(description="The race clock of the reading.")
    lap_fraction: float = Field(description="Its place on the lap.")
    call: Call = Field(description="The standing call; `none` if it no longer holds.")
    target_kwh: float | None = Field(None, description="For this lap; null with no call to drive.")
    delta_kwh: float | None = Field(
        None,
        description="Energy used on this lap, less what a lap on the target has used by this "
        "place. Null until the energy is known both here and at the line.",
    )
    spread: Literal["map", "even"] = Field(
        "even", description="How that lap's energy is taken to be spread along it."
    )
    power_kw: float | None = Field(None, description="The power setting; null with no cues.")
    brake_kph: float | None = Field(
        None, description="Brake by regeneration alone down to this speed; null with no cues."
    )
    lift: bool = Field(False, description="Whether the reading's place is within a lift.")
    lifts: tuple[DashLift, ...] = ()
    age_s: float = Field(0.0, description="How old the reading is taken to be, as this is sent.")
    lift_in_s: float | None = Field(
        None, description="From now to the next lift, with `age_s` allowed for; 0 within one."
    )
    lift_ends_in_s: float | None = Field(None, description="From now to the end of that lift.")


@dataclass(frozen=True)
class _TargetLap:
    """A lap that is driven to the call."""

    flying_kwh: float
    lap_s: float
    profile: LapProfile
    start_kwh: float = 0.0  # what getting up to speed adds
    joins_at: float = -math.inf  # before this place an out-lap is unlike a flying lap

    def used_kwh(self, place: float) -> float:
        return self.start_kwh + self.flying_kwh * self.profile.energy_share(place)


class _Sample(NamedTuple):
    race_time_s: float
    flag: str
    place: float  # from the line at which this lap began, so a little under 0 just before it
    held_kwh: float | None


class DashMaker:
    """Follows the car round the lap, and remembers the energy with which the lap began."""

    def __init__(self, cone_map: ConeMap, capacity_kwh: float) -> None:
        self._map, self._capacity_kwh = cone_map, capacity_kwh
        self._last: _Sample | None = None
        self._line_kwh: float | None = None
        self._placed = (math.nan, 0.0)  # the last new lap fraction, and the race clock then

    def follow(
        self, state: RaceState, lap_fraction: float, advice: Advice | None, age_s: float = 0.0
    ) -> Dash:
        """The dash for a reading at this place, which has brought the race to `state`."""
        advice = advice if advice and _holds(advice, state) else None
        target = self._target_lap(advice, state) if advice else None
        sample = self._advance(state, lap_fraction, target)
        age_s += self._repeated_s(state, lap_fraction)
        dash = Dash(
            race_time_s=round(state.race_time_s, 3),
            lap_fraction=lap_fraction,
            call=advice.call if advice else "none",
            age_s=round(age_s, 3),
        )
        if not (advice and target) or advice.call not in DRIVEN_CALLS or state.pit:
            return dash
        profile = target.profile
        fields: dict[str, object] = {
            "target_kwh": advice.target_kwh,
            "spread": "even" if profile is EVEN else "map",
        }
        lifts = np.round(profile.lifts_within_lap(), 4).tolist()
        if profile.cues:
            fields["power_kw"] = float(f"{profile.cues.power_kw:.3g}")
            fields["brake_kph"] = float(round(profile.cues.brake_kph))
            fields["lifts"] = tuple(DashLift(start=start, end=end) for start, end in lifts)
        if sample.place >= target.joins_at:
            fields["delta_kwh"] = self._delta_kwh(sample, target)
            fields["lift"] = any(start <= lap_fraction < end for start, end in lifts)
            fields |= _next_lift(profile, lap_fraction, age_s, advice.learnt.pace)
        return dash.model_copy(update=fields)

    def _target_lap(self, advice: Advice, state: RaceState) -> _TargetLap | None:
        if not (advice.target_kwh and advice.target_lap_s):
            return None
        if state.flag not in RACING_FLAGS or advice.basis.flag not in RACING_FLAGS:
            return _TargetLap(advice.target_kwh, advice.target_lap_s, EVEN)
        basis, sets, thirst = advice.basis, self._map.sets, advice.learnt.thirst
        # A target includes the start from the box only if the car had yet to make it.
        leaves_box = state.from_box and (basis.in_pit or basis.lap_fraction < STILL_AT_BOX_LAPS)
        kind: Kind = ("box" if leaves_box else "flying", "box" if advice.call == "box" else "flag")
        flying_kwh = advice.target_kwh - thirst * sets[kind].extra_kwh
        profile = self._map.profile(flying_kwh / thirst)
        if not state.from_box:
            return _TargetLap(flying_kwh, advice.target_lap_s, profile)
        start_kwh = thirst * sets["box", "flag"].extra_kwh
        return _TargetLap(
            flying_kwh, advice.target_lap_s, profile, start_kwh, _first_corner(profile)
        )

    def _advance(self, state: RaceState, lap_fraction: float, target: _TargetLap | None) -> _Sample:
        """Move on to this reading, and note the energy at the line if the car has crossed it."""
        held_kwh = state.soe * self._capacity_kwh if state.soe_is_read else None
        now, last = _Sample(state.race_time_s, state.flag, lap_fraction, held_kwh), self._last
        beside_line = _nearest(lap_fraction, 0.0)  # the box and the grid may lie before the line
        if _is_standing(state) and abs(beside_line) < NEAR_LINE_LAPS:
            now, self._line_kwh = now._replace(place=beside_line), held_kwh
        elif last is None or not _follows_on(last, now, target):
            self._line_kwh = _line_kwh([now], target)
        else:
            now = now._replace(place=_nearest(lap_fraction, last.place))
            if now.place >= 1:
                last, now = (each._replace(place=each.place - 1) for each in (last, now))
                self._line_kwh = _line_kwh([last, now], target)
        self._last = now
        return now

    def _repeated_s(self, state: RaceState, lap_fraction: float) -> float:
        """How long a racing car has sent this same place, as it does with a slow or a lost fix."""
        if lap_fraction != self._placed[0] or _is_standing(state):
            self._placed = lap_fraction, state.race_time_s
        return max(state.race_time_s - self._placed[1], 0.0)

    def _delta_kwh(self, sample: _Sample, target: _TargetLap) -> float | None:
        if self._line_kwh is None or sample.held_kwh is None:
            return None
        delta_kwh = self._line_kwh - sample.held_kwh - target.used_kwh(sample.place)
        # No driver saves a whole lap's energy: that was a charge which nothing else showed.
        return round(delta_kwh, 6) + 0.0 if delta_kwh > -target.flying_kwh else None


def _first_corner(profile: LapProfile) -> float:
    """The place of the first apex that is slower than the lap's mean speed, or 0 with none."""
    steps = np.diff(profile.time)
    is_apex = (steps > steps.mean()) & (steps > np.roll(steps, -1))
    return float(is_apex.argmax() / len(steps))


def _is_standing(state: RaceState) -> bool:
    """Whether the car is in the pit or on the grid."""
    return state.pit is not None or state.race_time_s <= 0


def _holds(advice: Advice, state: RaceState) -> bool:
    age_s = abs(state.race_time_s - advice.basis.race_time_s)
    return advice.session == state.session and age_s <= advice.valid_for_s


def _follows_on(last: _Sample, now: _Sample, target: _TargetLap | None) -> bool:
    """Whether the lap can go on being measured. A change of flag changes what a lap should use."""
    longest_s = LONGEST_GAP_LAPS * target.lap_s if target else math.inf
    same_pace = last.flag == now.flag or {last.flag, now.flag}.issubset(RACING_FLAGS)
    return same_pace and abs(now.race_time_s - last.race_time_s) <= longest_s


def _nearest(lap_fraction: float, place: float) -> float:
    """The lap fraction, plus or less whole laps, that is nearest to a place."""
    return lap_fraction + round(place - lap_fraction)


def _line_kwh(samples: list[_Sample], target: _TargetLap | None) -> float | None:
    """The energy at the line, from the sample nearest to it."""
    _, _, place, held_kwh = min(samples, key=lambda sample: abs(sample.place))
    if held_kwh is None or abs(place) > (NEAR_LINE_LAPS if target else 0.0):
        return None
    return held_kwh + (target.flying_kwh * target.profile.energy_share(place) if target else 0.0)


def _next_lift(profile: LapProfile, place: float, age_s: float, pace: float) -> dict[str, object]:
    """The message's fields for the lift that the car is in by now, or else comes to next."""
    for lap, lift in product((-1, 0, 1), profile.lifts):
        start_s, end_s = (pace * profile.seconds(place, lap + each) - age_s for each in lift)
        if end_s > 0:
            return {"lift_in_s": round(max(start_s, 0.0), 2), "lift_ends_in_s": round(end_s, 2)}
    return {}
