"""Driver plans against a search of every way to share a short race."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pytest

from tests.advice.wall import Wall, codes, setting

S_PER_KWH = 3600 / 304
MOST_STINTS = 8


@dataclass
class Race:
    laps: int
    capacity_kwh: float
    drivers: list
    driving: dict

    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng(seed)
        laps, count = int(rng.integers(14, 23)), int(rng.integers(2, 4))
        each_s = laps * 105 / count
        drivers = [{"name": name, "pace": round(rng.uniform(1, 1.05), 3)} for name in "ABC"[:count]]
        for driver in drivers:
            if rng.random() < 0.6:
                driver["min_s"] = round(each_s * rng.uniform(0.3, 0.9))
            if rng.random() < 0.5:
                driver["max_s"] = round(each_s * rng.uniform(1.1, 1.5))
        offered = {
            "max_continuous_s": round(rng.uniform(400, 900)),
            "min_rest_s": round(rng.uniform(200, 600)),
            "max_in_window_s": [round(rng.uniform(700, 900)), 1300],
            "change_s": round(rng.uniform(20, 100)),
        }
        driving = {key: value for key, value in offered.items() if rng.random() < 0.5}
        return cls(laps, float(rng.integers(10, 15)), drivers, driving)

    @property
    def assignments(self):
        tables = (", ".join(f"{k}={json.dumps(v)}" for k, v in d.items()) for d in self.drivers)
        return [
            "race.finish=distance",
            f"race.laps={self.laps}",
            f"battery.capacity_kwh={self.capacity_kwh}",
            "drivers=[" + ", ".join(f"{{{table}}}" for table in tables) + "]",
            # The brute force keeps to the limits themselves, so no flag may ask for a margin.
            *(f"cautions.{flag}.pace=1" for flag in ("fcy", "vsc", "code60", "sc")),
            "driving.lane_s=0",
            *(f"driving.{key}={value}" for key, value in self.driving.items()),
        ]

    def allows(self, drives):
        """Whether the last of these (driver, start, end) keeps every limit but the least times."""
        who, _, end_s = drives[-1]
        own = [(start_s, until_s) for driver, start_s, until_s in drives if driver == who]
        run = 1
        while run < len(drives) and drives[-run - 1][0] == who:
            run += 1
        most_s, window_s = self.driving.get("max_in_window_s", (math.inf, math.inf))
        rest_s = own[-run][0] - own[-run - 1][1] if len(own) > run else math.inf
        return (
            sum(b - a for a, b in own) <= self.drivers[who].get("max_s", math.inf)
            and sum(b - a for a, b in own[-run:]) <= self.driving.get("max_continuous_s", math.inf)
            and rest_s >= self.driving.get("min_rest_s", 0)
            and sum(max(b - max(a, end_s - window_s), 0) for a, b in own) <= most_s
        )

    def is_served(self, drives):
        return all(
            sum(b - a for who, a, b in drives if who == number) >= driver.get("min_s", 0)
            for number, driver in enumerate(self.drivers)
        )

    def stints(self, full_kwh):
        """The best energy and its driving time, by the stint's end, its driver and its laps."""
        _, cone_map = setting()
        stints = {}
        for end in ("box", "flag"):
            for who, driver in enumerate(self.drivers):
                for laps in range(1, self.laps):
                    least_kwh, most_kwh = cone_map.energy_range_kwh(("box", end), laps)
                    if least_kwh <= full_kwh:
                        kwh = np.linspace(least_kwh, min(most_kwh, full_kwh), 400)
                        drive_s = driver["pace"] * cone_map.time_s(("box", end), laps, kwh)
                        best = (drive_s + S_PER_KWH * kwh).argmin()
                        stints[end, who, laps] = float(kwh[best]), float(drive_s[best])
        return stints

    def least_time_s(self, within_s):
        """Or inf if no plan is within that. What the first stint leaves shortens the first stop."""
        full_kwh = 0.95 * self.capacity_kwh - 0.3
        stints = self.stints(full_kwh)
        lap_s = min((S_PER_KWH * kwh + s) / key[2] for key, (kwh, s) in stints.items())
        best_s = math.inf

        def go_on(drives, done, now_s, held_kwh):
            nonlocal best_s
            if done == self.laps:
                best_s = min(best_s, now_s) if self.is_served(drives) else best_s
                return
            hope_s = now_s + (self.laps - done) * lap_s - S_PER_KWH * held_kwh
            if len(drives) == MOST_STINTS or hope_s >= min(best_s, within_s):
                return
            for (end, who, laps), (kwh, drive_s) in reversed(stints.items()):
                left = self.laps - done - laps
                if left < 0 or (end == "flag") != (left == 0) or (who and not drives):
                    continue
                stop_s = S_PER_KWH * max(kwh - held_kwh, 0)
                stop_s = max(stop_s, 5) if drives else stop_s
                if drives and who != drives[-1][0]:
                    stop_s = max(stop_s, self.driving.get("change_s", 0))
                longer = [*drives, (who, now_s + stop_s, now_s + stop_s + drive_s)]
                if self.allows(longer):
                    go_on(longer, done + laps, longer[-1][2], max(held_kwh - kwh, 0))

        go_on([], 0, 0.0, full_kwh)
        return best_s


def drives_of(advice):
    drives, now_s = [], 0.0
    for stint in advice.stints:
        start_s = now_s + stint.stop_s
        now_s = start_s + stint.drive_s
        drives.append(("ABC".index(stint.driver), start_s, now_s))
    return drives


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(4, 60))]
)
def test_the_schedule_keeps_every_limit_and_is_within_a_thousandth_of_the_best(seed):
    race = Race.drawn(seed)
    advice = Wall(*race.assignments).hear(0, 0, 1.0)
    drives = drives_of(advice)
    is_legal = race.is_served(drives) and all(
        race.allows(drives[: number + 1]) for number in range(len(drives))
    )
    assert is_legal == ("driver_limit" not in codes(advice))
    if is_legal:
        least_s = race.least_time_s(within_s=drives[-1][2])
        assert least_s * 1.001 >= drives[-1][2]
    else:
        assert race.least_time_s(within_s=math.inf) == math.inf


def test_the_exhaustive_search_finds_what_a_worse_schedule_misses():
    race = Race(16, 12, [{"name": "A", "pace": 1.05}, {"name": "B", "pace": 1.0}], {})
    alone = Race(16, 12, race.drivers[:1], {})
    alone_s = drives_of(Wall(*alone.assignments).hear(0, 0, 1.0))[-1][2]
    assert race.least_time_s(within_s=alone_s) < 0.98 * alone_s
