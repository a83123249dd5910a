"""The battery's temperature, as far as its readings can be believed."""

from dataclasses import dataclass

from advisor.race.tick import Doubt, Tick
from advisor.settings.thermal import Thermal

SLACK_K = 5
FASTEST_K_PER_S = 0.3  # or, for a small pack, what its constants allow
HEAT_MARGIN = 2
BELOW_COOLANT_K, ABOVE_LIMIT_K = 40, 40  # no pack in use is further out
COOLED_TO_K = 10  # below the coolant: a pack that has been warmer does not get colder than this
RECENT_S = 30


@dataclass(slots=True)
class Temperature:
    """A reading is believed if the pack can be that hot, and could have got there in the time.
    One that only came too fast is believed if it persists."""

    believed_c: float | None = None
    read_s: float = 0.0
    doubt: Doubt | None = None

    def recent_c(self, time_s: float, lap_s: float) -> float | None:
        """The last believed reading, while it is under a lap old."""
        return self.believed_c if time_s - self.read_s <= max(RECENT_S, lap_s) else None

    def update(self, sent_c: float | None, tick: Tick) -> None:
        """Take a reading. With no `[thermal]` it has no use."""
        thermal = tick.settings.thermal
        if sent_c is None or thermal is None:
            return
        if self.doubt and abs(sent_c - self.doubt.value) <= SLACK_K:
            self.doubt.repeat(sent_c)
        else:
            self.doubt = Doubt(sent_c, tick.time_s, tick.now_s)
        is_borne_out = self._is_reachable(sent_c, thermal, tick) or self.doubt.persists(tick, True)
        if is_borne_out and self._is_in_range(sent_c, thermal):
            self.believed_c, self.read_s, self.doubt = sent_c, tick.time_s, None

    def _is_in_range(self, sent_c: float, thermal: Thermal) -> bool:
        least_c = thermal.coolant_c - BELOW_COOLANT_K
        if self.believed_c is not None:
            least_c = min(self.believed_c - SLACK_K, thermal.coolant_c - COOLED_TO_K)
        return least_c <= sent_c <= thermal.max_c + ABOVE_LIMIT_K

    def _is_reachable(self, sent_c: float, thermal: Thermal, tick: Tick) -> bool:
        if self.believed_c is None:
            return True
        reach_k = SLACK_K + _fastest_k_per_s(thermal, tick) * max(
            tick.time_s - self.read_s, tick.stride_s
        )
        swaps = tick.settings.charger.swap_s is not None
        is_new_pack = swaps and abs(sent_c - thermal.coolant_c) <= reach_k
        return is_new_pack or abs(sent_c - self.believed_c) <= reach_k


def _fastest_k_per_s(thermal: Thermal, tick: Tick) -> float:
    charge_kw = tick.best_charge_kw
    cooling_kw = max(thermal.cooling_kw_per_k, thermal.box_cooling_kw_per_k or 0.0) * (
        thermal.max_c - thermal.coolant_c
    )
    heat_kw = max(charge_kw**2 / thermal.short_circuit_kw, cooling_kw)
    return max(FASTEST_K_PER_S, HEAT_MARGIN * heat_kw / thermal.heat_capacity_kj_per_k)
