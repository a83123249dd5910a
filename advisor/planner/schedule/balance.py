"""What a kWh is worth, where the stops cannot give just the energy that the laps would like.

At a worth of w times the charger's seconds for a kWh, each lap uses what pays at that price, and
each stop adds the least or the most that it may. The race's time at those prices is a lower bound,
and the true worth is the one that makes it greatest.
"""

import numpy as np

from advisor.conemap import Array
from advisor.model.limits import StopLimits
from advisor.planner.search import Survey

ENERGIES = 129
SCARCEST = 4  # times the worth at the map's slowest pace
AT_A_LIMIT = 0.02


class EnergyBalance:
    """For a race to this position."""

    def __init__(self, survey: Survey, position: float) -> None:
        problem = survey.problem
        self._stops, cone_map = (
            (problem.next_stop, problem.setup.stop),
            problem.setup.stint.cone_map,
        )
        self._s_per_kwh = 3600 / problem.setup.stop.charger.power_kw(0.0)
        kwh = np.geomspace(cone_map.min_kwh_per_lap, cone_map.max_kwh_per_lap, ENERGIES)
        lap_s = cone_map.flying_lap_s(kwh)
        worths = np.maximum(-np.diff(lap_s) / np.diff(kwh), 0.0) / self._s_per_kwh
        worths = np.concatenate([[1.0, 0.0], worths, SCARCEST * worths[:1]])
        # The battery's own size limits each stint, and makes no kWh dearer.
        is_capped = problem.setup.stop.most_added_kwh < problem.setup.stop.full_kwh
        self._worths = worths[(worths <= 1) | is_capped][
            : 1 if problem.setup.stop.swaps or _is_set_by_heat(survey) else None
        ]

        slow_laps = min(problem.slow_field.laps, position)
        green_laps = max(position - problem.lap_fraction - slow_laps, 0.0)
        held_kwh = problem.held_kwh - float(problem.slow_field.used_kwh(slow_laps))
        prices = self._worths * self._s_per_kwh
        self._laps_s = green_laps * (lap_s + prices[:, None] * kwh).min(axis=1) - prices * held_kwh

    def worth(self, stops: float) -> float:
        """In a race of so many stops. It is 1 where every kWh costs its charge time."""
        return float(self._worths[self._bounds_s(np.array(stops)).round(6).argmax()])

    def error_s(self, stops: Array, worth: float) -> Array:
        """What a race of so many stops takes beyond its time at this worth."""
        bounds_s = self._bounds_s(stops)
        return np.asarray(
            bounds_s.max(axis=-1) - bounds_s[..., np.flatnonzero(self._worths == worth)[0]]
        )

    def _bounds_s(self, stops: Array) -> Array:
        first_s, later_s = map(self._stop_s, self._stops)
        stops = stops[..., None]
        return np.asarray(
            self._laps_s + np.minimum(stops, 1) * first_s + np.maximum(stops - 1, 0) * later_s
        )

    def _stop_s(self, stop: StopLimits) -> Array:
        """A stop's charge time, less the worth of what it adds."""
        most_kwh = min(stop.most_added_kwh, stop.full_kwh)
        least_kwh = min(max(stop.least_added_kwh, stop.free_s / self._s_per_kwh), most_kwh)
        added_s = self._s_per_kwh * np.array([[least_kwh], [most_kwh]])
        return np.asarray((np.maximum(added_s, stop.free_s) - self._worths * added_s).min(axis=0))


def _is_set_by_heat(survey: Survey) -> bool:
    """Whether the pack holds the search's charges clear of every limit on them."""
    plan = survey.heat_binds and survey.best and survey.plan(survey.best.pit)
    if not plan or not plan.stops:
        return False
    stop, stints = survey.problem.setup.stop, plan.stints
    added_kwh = (
        stints[-1].start_kwh - stints[0].end_kwh + sum(each.green_kwh for each in stints[1:-1])
    ) / plan.stops
    least_kwh = max(stop.least_added_kwh, float(stop.charger.reach_kwh(0.0, stop.free_s)))
    return least_kwh * (1 + AT_A_LIMIT) < added_kwh < stop.most_added_kwh * (1 - AT_A_LIMIT)
