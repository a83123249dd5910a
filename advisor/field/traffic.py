"""How slow the track is, from the laps that the whole field is doing on it."""

from advisor.field.competitor import Competitor, Lap, quantile

NEIGHBOURS = 10  # the laps of other cars that a lap is judged against
UNSTOPPED = 0.25  # the quantile of those that has no stop in it, under green
LATEST = 5  # the laps that show how slow the track is now


class Traffic:
    """The laps that tell of the track, in the order that they were heard."""

    def __init__(self) -> None:
        self._laps: list[Lap] = []

    def add(self, lap: Lap) -> None:
        """Take a lap that has been judged."""
        if lap.span == 1 and lap.pace_s:
            self._laps.append(lap)

    def judge(self, car: Competitor, cars: int) -> None:
        """Set a car's new lap against those before it, and its last against those around it."""
        before, lap = car.laps[-2:]
        reach = min(max(cars // 2, 2), NEIGHBOURS)
        if before.span:
            before.field_lost_s = self._lost_s(before, reach)
            before.used = car.laps[-3].used + before.use
        lap.neighbours = len(self._laps)
        lap.field_lost_s = self._lost_s(lap, reach)
        lap.used = before.used + lap.use

    def slow_s(self) -> float:
        """What the track adds to a lap at present."""
        lost_s = [lap.lost_s for lap in self._laps[-LATEST:]]
        return max(quantile(lost_s, 0.3), 0.0) if lost_s else 0.0

    def _lost_s(self, lap: Lap, reach: int) -> float:
        """What the laps that ended nearest to this one lost, less those that may hold stops."""
        near_s = lap.time_s / lap.span + lap.pace_s
        around = self._laps[max(lap.neighbours - reach, 0) : lap.neighbours + reach + 1]
        apart = sorted((abs(o.line_s - lap.line_s), o.lost_s) for o in around if o is not lap)
        others_s = [lost_s for apart_s, lost_s in apart[:reach] if apart_s < near_s]
        return quantile(others_s, 0.5 if lap.flagged else UNSTOPPED) if others_s else 0.0
