"""What the field costs: in each advice, in each tower, and to read a whole race."""

import statistics
import subprocess
import sys
import time

from advisor.advice.core import Advisor
from advisor.advice.placing import Placing
from advisor.conemap.store import load_map
from advisor.field.tower import standings
from advisor.settings import Settings
from advisor.telemetry.reading import Reading
from advisor.telemetry.timekeeping import Crossing
from benchmarks.field import EXPORTS, electric_race
from benchmarks.report import cli, table

OURS = "1"


def live_ms(cars: int, race_s: float) -> list[str]:
    """As the daemon has it: a tower each lap of ours, and our crossing just before the advice."""
    settings = Settings()
    cone_map = load_map(settings.map)
    placing, core = Placing(settings, cone_map, OURS), Advisor(settings, cone_map)
    core.observe(Reading(race_time_s=0, laps=0, soe=1.0), 0.0)
    plan = core.advise(0.0)
    assert plan
    added_s, towers_s = [], []
    for event in electric_race(0, cars, race_s).events:
        if not (isinstance(event, Crossing) and event.car == OURS):
            placing.field.take(event)
            continue
        began_s = time.process_time()
        list(standings(placing.field))
        towers_s.append(time.process_time() - began_s)
        basis = plan.basis.model_copy(update={"race_time_s": event.time_s, "laps": event.laps})
        options = [o.model_copy(update={"pit_lap": o.pit_lap + event.laps}) for o in plan.options]
        moved = {"basis": basis, "options": options, "pit_lap": (plan.pit_lap or 0) + event.laps}
        began_s = time.process_time()
        placing.field.take(event)
        placing.placed(plan.model_copy(update=moved))
        added_s.append(time.process_time() - began_s)
    slow_s = statistics.quantiles(added_s, n=20)[-1]
    figures_s = statistics.median(added_s), slow_s, statistics.median(towers_s)
    return [str(cars), *(f"{1000 * each:.1f}" for each in figures_s)]


def main(quick: bool) -> None:
    table(
        "The field in a live race, simulated, in ms of CPU",
        ["Cars", "Added to an advice, median", "95th percentile", "A tower, between advices"],
        (live_ms(cars, 3600 if quick else 7200) for cars in (20, 200)),
    )
    name, hours = ("wec_2025_spa_6h", 6) if quick else ("wec_2024_le_mans_24h", 24)
    if (path := EXPORTS / f"{name}.csv").is_file():
        command = ["field", str(path), "--json", "--set", f"race.duration_s={hours}h"]
        began_s = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "advisor", *command], capture_output=True, check=True
        )
        row = [name, done.stdout.count(b"\n"), f"{time.perf_counter() - began_s:.1f}"]
        table("`advisor field --json`", ["Race", "Lines", "Seconds"], [row])


if __name__ == "__main__":
    cli(main)
