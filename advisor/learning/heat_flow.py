"""What the car did between two states of the race, as the pack felt it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from advisor.model.charger import Charger
from advisor.model.pack import Pack
from advisor.race.state import Expectation, RaceState

METERED_LAPS = 0.5  # over less than this, the gauge shows the corners and not the pace
FASTEST = 2.0  # a count that runs ahead of this many times the pace was corrected, not driven
METERED_CHARGE_S = 30.0  # a longer time in the box may not all have been spent charging
STOP_LAPS = 0.5  # energy this many laps above what is expected shows a stop that was not seen


@dataclass(frozen=True)
class Waypoint:
    """Where the car was at one race time."""

    time_s: float
    distance_laps: float
    held_kwh: float
    in_box: bool
    battery_c: float | None = None  # the latest believed reading
    flag: str = "green"

    @classmethod
    def of(cls, state: RaceState, capacity_kwh: float) -> Self:
        distance_laps = state.laps + state.lap_fraction
        held_kwh, in_box = state.soe * capacity_kwh, state.pit is not None
        return cls(state.race_time_s, distance_laps, held_kwh, in_box, state.battery_c, state.flag)


@dataclass(frozen=True, kw_only=True)
class HeatSpell:
    """A time of steady heating: laps on track, or a charge in the box."""

    time_s: float
    in_box: bool = False
    laps: float = 0.0
    lap_kwh: float = 0.0
    charged_kwh: float = 0.0
    charge_kw: float = 0.0

    def heat_kw(self, pack: Pack) -> float:
        """The mean heat. A charge of E kWh at P kW makes E·P/P_sc kWh of it."""
        driving_kwh = self.laps * float(pack.lap_heat_kwh(self.lap_kwh))
        charging_kwh = self.charged_kwh * self.charge_kw / pack.short_circuit_kw
        return 3600 * (driving_kwh + charging_kwh) / self.time_s


def spells(
    start: Waypoint, end: Waypoint, expect: Expectation, charge_kw: float
) -> list[HeatSpell]:
    """The spells between two waypoints, in order. A slow feed may hide a whole stop between."""
    time_s, gained_kwh = end.time_s - start.time_s, end.held_kwh - start.held_kwh
    if time_s <= 0:
        return []
    laps = min(max(end.distance_laps - start.distance_laps, 0.0), FASTEST * time_s / expect.lap_s)
    charged_kwh = max(gained_kwh + laps * expect.lap_kwh, 0.0)
    had_time = time_s - laps * expect.lap_s > 3600 * charged_kwh / expect.charge_kw / 2
    unseen_stop = charged_kwh > (STOP_LAPS + (0 if had_time else laps / 2)) * expect.lap_kwh
    if not (start.in_box or end.in_box or unseen_stop):
        lap_kwh = -gained_kwh / laps if laps >= METERED_LAPS else expect.lap_kwh
        return [HeatSpell(time_s=time_s, laps=laps, lap_kwh=lap_kwh)]
    driving_s = min(laps * expect.lap_s, time_s)
    driving = HeatSpell(time_s=driving_s, laps=laps, lap_kwh=expect.lap_kwh)
    standing = HeatSpell(
        time_s=time_s - driving_s, in_box=True, charged_kwh=charged_kwh, charge_kw=charge_kw
    )
    in_order = [driving, standing] if end.in_box else [standing, driving]
    return [spell for spell in in_order if spell.time_s > 0]


def charging_kw(start: Waypoint, end: Waypoint, charger: Charger) -> float:
    """The power of any charge between two waypoints. The gauge gives it only over a short time in
    the box, and too coarsely to square, so it serves as a cap on the charger's usual power."""
    charged_kwh, time_s = end.held_kwh - start.held_kwh, end.time_s - start.time_s
    usual_s = float(charger.time_s(start.held_kwh, end.held_kwh))
    usual_kw = 3600 * charged_kwh / usual_s if usual_s > 0 else charger.power_kw(start.held_kwh)
    if start.in_box and end.in_box and 0 < time_s <= METERED_CHARGE_S:
        return min(usual_kw, 3600 * max(charged_kwh, 0.0) / time_s)
    return usual_kw


def after_c(pack: Pack, start_c: float, course: Sequence[HeatSpell], limit_c: float) -> float:
    """The temperature after these spells, of a pack that derates at `limit_c`."""
    for spell in course:
        end_c = pack.after_c(start_c, spell.heat_kw(pack), spell.time_s, in_box=spell.in_box)
        start_c = min(float(end_c), limit_c)
    return start_c
