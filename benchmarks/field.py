"""The field's forecasts, scored on real races and on made-up electric ones, beside naive forecasts.

The real races are Al Kamel exports in ../shared/timing, which may not be redistributed.
"""

import random
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from advisor.field.field import Field
from advisor.field.messages import Standing
from advisor.field.tower import standing
from advisor.settings import Settings
from advisor.simulation.cautions import Period
from advisor.simulation.rivals import Build, race_of
from advisor.telemetry.timekeeping import Clock, Crossing, Entry, PitLane, TimingEvent
from advisor.telemetry.timing_file import export_events
from benchmarks.report import cli, table

EXPORTS = Path(__file__).parents[2] / "shared" / "timing"
ORDER_NOISE = 2.2  # places, over the root of the hours left: about the best for the naive forecast
RUNNING_S = 900  # a car that has not crossed for this long is not asked about

Scores = dict[str, list[float]]


@dataclass
class Truth:
    """What one car really did. The lists are by lap, from lap 0."""

    class_name: str
    times_s: list[float] = field(default_factory=lambda: [0.0])
    flagged: list[bool] = field(default_factory=lambda: [False])
    in_laps: list[int] = field(default_factory=list)


@dataclass
class Race:
    """A race's events, and the truth that they add up to."""

    name: str
    end_s: float
    events: Sequence[TimingEvent]
    cars: dict[str, Truth] = field(default_factory=dict)

    def __post_init__(self) -> None:
        flag, in_pit = "green", False
        for event in self.events:
            match event:
                case Entry(car, _, class_name):
                    self.cars.setdefault(car, Truth(class_name))
                case Clock():
                    flag = event.flag
                case PitLane():
                    in_pit = event.inside
                case Crossing(car, laps, time_s):
                    self.cars[car].times_s.append(time_s)
                    self.cars[car].flagged.append(flag not in ("green", "chequered"))
                    self.cars[car].in_laps += [laps] * (in_pit and flag != "chequered")

    def place(self, car: str, lap: int) -> int:
        """In its class, as it completed that lap."""
        ours = self.cars[car]
        rivals = (each.times_s for each in self.cars.values() if each.class_name == ours.class_name)
        return 1 + sum(len(times) > lap and times[lap] < ours.times_s[lap] for times in rivals)


def real_races() -> Iterator[Race]:
    for path in sorted(EXPORTS.glob("*h.csv")):
        hours = int(re.findall(r"(\d+)h", path.stem)[-1])
        yield Race(path.stem, 3600 * hours, list(export_events(path, print)))


def electric_race(seed: int, cars: int = 14, end_s: float = 6 * 3600) -> Race:
    """Two classes, with two safety cars. Odd seeds have cars that differ widely."""
    dice, variety = random.Random(seed), 0.25 if seed % 2 else 0.08
    starts_s = [dice.uniform(0.1, 0.9) * end_s for _ in range(2)]
    cautions = [Period(start_s, start_s + dice.uniform(400, 900), "sc") for start_s in starts_s]
    numbers = [str(number) for number in range(1, cars + 1)]
    builds = [
        Build("A", numbers[: 2 * cars // 3], 95, 20, 15, 380, variety),
        Build("B", numbers[2 * cars // 3 :], 108, 30, 22, 700, variety),
    ]
    events: list[TimingEvent] = [Entry(n, n, b.class_name) for b in builds for n in b.numbers]
    for each in race_of(builds, end_s, cautions, seed):
        is_slow = any(period.start_s <= each.time_s < period.end_s for period in cautions)
        events += [Clock(each.time_s, "sc" if is_slow else "green"), PitLane(each.number, False)]
        events += [
            PitLane(each.number, each.stop_s > 0),
            Crossing(each.number, each.laps, each.time_s),
        ]
    return Race(f"electric {seed}", end_s, events)


def score(race: Race, has_loops: bool, stride: int = 1) -> Scores:
    """Each measure's outcomes, from the lines that `advisor field --json` would print.

    With a `stride`, the pit lap is asked on fewer laps, which is quick enough to tune by.
    """
    model = Field(Settings.model_validate({"race": {"duration_s": race.end_s}}))
    scores: Scores = defaultdict(list)
    latest: dict[str, Standing] = {}
    asks = [("half", race.end_s / 2), ("hour", race.end_s - 3600)]
    for event in race.events:
        if isinstance(event, PitLane) and not has_loops:
            continue
        if isinstance(event, Crossing) and asks and event.time_s > asks[0][1]:
            _score_finish(race, latest, *asks.pop(0), scores)
        if not (model.take(event) and isinstance(event, Crossing)):
            continue
        truth, laps = race.cars[event.car], event.laps
        next_s = truth.times_s[laps + 1] if laps + 1 < len(truth.times_s) else np.inf
        if laps % stride == 0 or laps + 1 in truth.in_laps or (asks and next_s > asks[0][1]):
            latest[event.car] = line = standing(model, model.car(event.car))
            _score_stop(race, line, scores)
    for number, truth in race.cars.items() if not has_loops else ():
        car = model.car(number)
        found = [car.lap_of(stop) for stop in car.stops]
        for name, these, those in ("found", truth.in_laps, found), ("real", found, truth.in_laps):
            green = [lap for lap in these if not any(truth.flagged[lap - 1 : lap + 2])]
            scores[name] += [any(abs(lap - other) <= 1 for other in those) for lap in green]
    return scores


def _score_stop(race: Race, line: Standing, scores: Scores) -> None:
    truth, laps = race.cars[line.car], line.laps
    past = [0, *(lap for lap in truth.in_laps if lap <= laps)]
    stop = next((lap for lap in truth.in_laps if lap > laps), None)
    if stop is None:
        return
    if len(past) > 1 and not truth.flagged[laps]:
        stints, told = np.diff(past), line.next_stop
        guesses = {"again": past[-1] + stints[-1], "longest": past[-1] + stints.max()}
        # With no forecast, the model is charged with the naive one's error and no hit.
        for name, lap in (guesses | {"model": told.lap if told else guesses["longest"]}).items():
            miss = abs(max(lap, laps + 1) - stop)
            scores[f"pit {name}"].append(miss <= 1 and (name != "model" or told is not None))
            scores[f"pit error {name}"].append(miss)
        if told:
            scores["pit range"].append(told.range[0] <= stop <= told.range[1])
    if stop == laps + 1 and stop + 1 < len(truth.times_s):
        flag = "green" if not any(truth.flagged[laps : stop + 2]) else "mixed"
        flag = "caution" if truth.flagged[laps] else flag
        place, rejoin = race.place(line.car, stop + 1), line.rejoin
        scores[f"rejoin {flag} naive"].append(abs(line.place - place) <= 1)
        scores[f"rejoin {flag}"].append(rejoin is not None and abs(rejoin.place - place) <= 1)
        if rejoin:
            scores["rejoin range"].append(rejoin.range[0] <= place <= rejoin.range[1])


def _score_finish(
    race: Race, latest: dict[str, Standing], when: str, now_s: float, scores: Scores
) -> None:
    noise = np.random.default_rng(0)
    for class_name in sorted({truth.class_name for truth in race.cars.values()}):
        cars = {n: truth for n, truth in race.cars.items() if truth.class_name == class_name}
        final = sorted(cars, key=lambda n: (-len(cars[n].times_s), cars[n].times_s[-1]))
        lines = [latest[number] for number in cars if number in latest]
        newest_s = max(line.race_time_s for line in lines)
        lines = [line for line in lines if line.race_time_s > newest_s - RUNNING_S]
        lines.sort(key=lambda line: (-line.laps, line.race_time_s))
        spread = ORDER_NOISE * ((race.end_s - now_s) / 3600) ** 0.5
        drawn = np.arange(len(lines)) + spread * noise.standard_t(3, (2000, len(lines)))
        naive = (drawn.argsort().argsort() < 3).mean(axis=0)
        for line, chance in zip(lines, naive, strict=True):
            assert line.finish
            place = final.index(line.car) + 1
            scores[f"podium {when}"].append((line.finish.podium - (place <= 3)) ** 2)
            scores[f"podium {when} naive"].append((chance - (place <= 3)) ** 2)
            scores["finish range"].append(line.finish.range[0] <= place <= line.finish.range[1])


COLUMNS = {
    "Green rejoin within 1 (no change)": ("rejoin green", "rejoin green naive"),
    "Under a caution": ("rejoin caution", "rejoin caution naive"),
    "Pit lap within 1 (again, longest)": ("pit model", "pit again", "pit longest"),
    "Its mean error": ("pit error model", "pit error again", "pit error longest"),
    "Podium Brier, half time (noisy order)": ("podium half", "podium half naive"),
    "An hour left": ("podium hour", "podium hour naive"),
    "Ranges that hold: pit lap (rejoin, finish)": ("pit range", "rejoin range", "finish range"),
    "Green stops found (real)": ("found", "real"),
}


def row(name: str, results: Sequence[Scores]) -> list[str]:
    """The mean of each measure over these races' outcomes."""

    def mean(key: str) -> str:
        outcomes = [outcome for scores in results for outcome in scores.get(key, ())]
        form = (
            ".3f"
            if "podium" in key
            else ".1f"
            if "error" in key
            else ".1%"
            if key == "rejoin green"
            else ".0%"
        )
        return format(np.mean(outcomes), form) if outcomes else "-"

    return [name, *(f"{mean(a)} ({', '.join(map(mean, rest))})" for a, *rest in COLUMNS.values())]


def main(quick: bool) -> None:
    real = [race for race in real_races() if not quick or "spa" in race.name]
    electric = [electric_race(seed) for seed in range(2 if quick else 6)]
    for has_loops, title in (True, "with pit loops"), (False, "from lap times alone"):
        results = [score(race, has_loops) for race in real]
        rows = [row(race.name, [scores]) for race, scores in zip(real, results, strict=True)]
        rows.append(row("All real races", results))
        rows.append(row("Electric, simulated", [score(race, has_loops) for race in electric]))
        table(f"The field, {title}", ["Race", *COLUMNS], rows)


if __name__ == "__main__":
    cli(main)
