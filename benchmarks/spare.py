"""The size of the checkpoint that a spare is sent, and the time to make and to take one."""

import random
import time

from advisor.advice.answer import answer
from advisor.service.journal.race import JournalledRace
from advisor.service.journal.records import Advised, Asked, Observed
from advisor.service.spare.checkpoints import Checkpoint
from advisor.telemetry.reading import Reading
from benchmarks.report import cli, table
from tests.harness import race_of

STINT_LAPS = 14
RUNS = 5


def main(quick: bool) -> None:
    rows = [_measure(laps) for laps in ((170,) if quick else (170, 680, 2500))]
    table("A spare's checkpoint", ["Laps", "kB", "Make, ms", "Take, ms"], rows)


def long_race(laps: int) -> JournalledRace:
    """The reference car after this many uneven laps, with a stop after each stint."""
    race, rng = JournalledRace(*race_of({"race.duration_s": 130 * laps + 3600})), random.Random(1)
    time_s, soe = 0.0, 1.0

    def hear(lap: int, in_pit: bool) -> None:
        race.apply(Observed(time_s, Reading(race_time_s=time_s, laps=lap, soe=soe, in_pit=in_pit)))

    hear(0, in_pit=False)
    for lap in range(1, laps + 1):
        time_s, soe = time_s + rng.gauss(100, 0.3), soe - rng.gauss(0.06, 0.001)
        hear(lap, in_pit=lap % STINT_LAPS == 0)
        if lap % STINT_LAPS == 0:
            time_s, soe = time_s + 400, 1.0
            hear(lap, in_pit=False)
    race.apply(Asked(time_s))
    assert race.question
    race.apply(Advised(time_s, answer(race.question, None)))
    return race


def _measure(laps: int) -> list[object]:
    race = long_race(laps)
    spare = JournalledRace(race.settings, race.cone_map)
    makes_s, takes_s = [], []
    for _ in range(RUNS):
        began_s = time.process_time()
        data = Checkpoint(race.snapshot(race.latest_s), None).fitted()
        made_s = time.process_time()
        checkpoint = Checkpoint.unpacked(data)
        assert checkpoint
        assert spare.restore(checkpoint.snapshot)
        makes_s.append(made_s - began_s)
        takes_s.append(time.process_time() - made_s)
    return [laps, len(data) // 1000, *(round(1000 * min(each)) for each in (makes_s, takes_s))]


if __name__ == "__main__":
    cli(main)
