"""How slow the track is, from the laps that the whole field is doing on it."""

from advisor.field.competitor import Competitor, Lap, quantile

NEIGHBOURS = 10  # the laps of other cars that a lap is judged against
SLOWEST = 1.8  # of a lap: with no flag out, a lap that lost more had a stop in it
LATEST = 5


class Traffic:
    """The laps that tell of the track, in the order that they were heard."""

    def __init__(self) -> None:
        self._laps: list[Lap] = []

    def add(self, lap: Lap) -> None:
        """Take a lap that has been judged, unless it surely tells of something else."""
        if lap.span == 1 and lap.pace_s and (lap.flagged or lap.lost_s < SLOWEST * lap.pace_s):
            self._laps.append(lap)

    def judge(self, car: Competitor, cars: int) -> None:
        """Set a car's new lap against those before it, and its last against those around it."""
        before, lap = car.laps[-2:]
        reach = min(max(cars // 2, 2), NEIGHBOURS)
        if before.span:
            before.field_lost_s = self._lost_s(before, before.neighbours + 1 + reach // 2, reach)
            before.used = car.laps[-3].used + before.use
        lap.neighbours = len(self._laps)
        lap.field_lost_s = self._lost_s(lap, lap.neighbours, reach)
        lap.used = before.used + lap.use

    def slow_s(self) -> float:
        """What the track adds to a lap at present."""
        lost_s = [lap.lost_s for lap in self._laps[-LATEST:]]
        return max(quantile(lost_s, 0.3), 0.0) if lost_s else 0.0

    def _lost_s(self, lap: Lap, end: int, reach: int) -> float:
        """What the laps just before the index `end` lost, less those that may have held stops."""
        end = min(end, len(self._laps))
        near_s = lap.time_s / lap.span + lap.pace_s
        others_s = [
            other.lost_s
            for other in self._laps[max(end - reach - 1, 0) : end]
            if other is not lap and abs(other.line_s - lap.line_s) < near_s
        ]
        return quantile(others_s, 0.5 if lap.flagged else 0.25) if others_s else 0.0
