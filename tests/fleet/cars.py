"""A car from a kart to a road car, and a race of a few of its stints."""

import math
from dataclasses import dataclass

import numpy as np

from advisor.conemap import Cone, ConeMap, ConeSet, FitError
from advisor.conemap.cones import KINDS, UNLIMITED_LAPS
from tests.fleet.dice import Stream

LAP_S = (25, 600)
CHARGE_S = (30, 3 * 3600)
STINT_LAPS = (1.15, 200)
MOST_USABLE_KWH = 250
MOST_CHARGER_KW = 5000
LEAST_RACE_LAPS = 8


@dataclass(frozen=True, kw_only=True)
class Size:
    """What a race may cost to run. Each lap, and each message from the box, costs a plan."""

    lap_s: tuple[float, float] = LAP_S
    stint_laps: tuple[float, float] | None = None  # None is any
    most_charging: float  # over the time of the stint that it is for
    usual_laps: int  # a long stint still gets a race that holds it
    box_messages: int  # in the race, if the feed is free to be that slow


FULL = Size(most_charging=2.5, usual_laps=36, box_messages=50)
SHORT = Size(stint_laps=(2, 10), most_charging=0.8, usual_laps=12, box_messages=10)
BRIEF = Size(lap_s=(25, 50), stint_laps=(3, 9), most_charging=0.4, usual_laps=14, box_messages=50)
WATCHED = Size(
    lap_s=(25, 110), stint_laps=(2, 10), most_charging=0.5, usual_laps=14, box_messages=50
)


@dataclass(frozen=True, kw_only=True)
class Design:
    """A flying lap on e kWh takes `fastest_s` + `bend`·(`most_kwh` − e)²/e."""

    fastest_s: float
    bend: float
    least_kwh: float
    most_kwh: float
    lap_kwh: float  # at about its best pace
    pit_loss_s: float
    usable_kwh: float
    charge_s: float  # of all the usable energy
    race_laps: int

    def flying_s(self, kwh: float) -> float:
        """The time of a lap on this energy."""
        return self.fastest_s + self.bend * (self.most_kwh - kwh) ** 2 / kwh

    @property
    def lap_s(self) -> float:
        return self.flying_s(self.lap_kwh)

    @property
    def stint_laps(self) -> float:
        return self.usable_kwh / self.lap_kwh

    @property
    def stops(self) -> int:
        return math.ceil(self.race_laps / math.floor(self.stint_laps)) - 1

    @property
    def charging_s(self) -> float:
        """In the whole race."""
        return max(self.race_laps / self.stint_laps - 1, 0.0) * self.charge_s

    @property
    def race_s(self) -> float:
        return self.race_laps * self.lap_s + self.charging_s + self.stops * self.pit_loss_s

    def cone_map(self) -> ConeMap:
        """The lap curve is one cone exactly. Half of the pit loss is on each side of the box."""
        gap = np.array([0.0, -1.0, self.most_kwh])
        sets = {}
        for kind in KINDS:
            linear = np.array([kind.count("box") * self.pit_loss_s / 2, 0.0, self.fastest_s])
            cone = Cone(linear, np.array([0.0, 1.0, 0.0]), self.bend * np.outer(gap, gap))
            sets[kind] = ConeSet((cone,))
        return ConeMap(
            sets, self.least_kwh, self.most_kwh, UNLIMITED_LAPS, None, "fleet", FitError(0.0, 0.0)
        )


def draw_design(stream: Stream, size: Size) -> Design:
    """A car, and a race of this size."""
    fastest_s = stream.spread(*size.lap_s)
    stint_laps = stream.spread(*size.stint_laps) if size.stint_laps else _stint_laps(stream)
    stint_s = stint_laps * fastest_s
    charge_s = stint_s * stream.spread(0.04, size.most_charging)
    charge_s = min(max(charge_s, CHARGE_S[0]), CHARGE_S[1])
    least, slower = stream.uniform(0.35, 0.55), stream.uniform(0.12, 0.35)
    bend = slower * least / (1 - least) ** 2  # in units of the fastest lap and its energy
    # Where a lap and its share of the charge take least: charge_s/stint_s = bend·(1/e − e).
    half = charge_s / stint_s / bend / 2
    share = max(math.hypot(half, 1) - half, least * 1.05)
    usable_kwh = stream.spread(2, 300) * stint_s / 3600
    usable_kwh = min(usable_kwh, MOST_USABLE_KWH, MOST_CHARGER_KW * charge_s / 3600)
    most_kwh = usable_kwh / stint_laps / share
    laps = min(stint_laps * stream.uniform(1.2, 5), size.usual_laps)
    return Design(
        fastest_s=fastest_s,
        bend=bend * fastest_s / most_kwh,
        least_kwh=least * most_kwh,
        most_kwh=most_kwh,
        lap_kwh=share * most_kwh,
        pit_loss_s=min(stream.uniform(10, 40), 0.7 * fastest_s),
        usable_kwh=usable_kwh,
        charge_s=charge_s,
        race_laps=round(max(laps, stint_laps * stream.uniform(0.9, 1.5), LEAST_RACE_LAPS)),
    )


def _stint_laps(stream: Stream) -> float:
    is_long = stream.random() < 0.04
    return stream.spread(20, STINT_LAPS[1]) if is_long else stream.spread(STINT_LAPS[0], 20)
