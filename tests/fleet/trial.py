"""One seed, from its draw to its verdict and its evidence."""

import time
import traceback
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from advisor.advice.validation import check_config
from advisor.conemap.store import save_map
from advisor.planner.scip.solver import Scip
from advisor.settings import Settings
from advisor.simulation.hindsight import Hindsight, Result
from advisor.simulation.world import World
from tests.fleet.entry import Entry, draw_entry
from tests.fleet.exclusions import excluded_by
from tests.fleet.judge import Finding, Judgement, judge
from tests.fleet.record import RaceRecord

SCIP_EVERY = 50  # seeds
SCIP_DEADLINE_S = 60  # so that the machine's load changes no result


@dataclass(frozen=True, kw_only=True)
class RaceVerdict:
    seed: int
    traits: tuple[str, ...]
    excluded_by: str | None = None
    judgement: Judgement = Judgement()  # noqa: RUF009 (it is frozen)
    holds_two_laps: bool = True
    is_fast: bool = False
    has_fault: bool = False
    gap: float | None = (
        None  # behind hindsight, in a race with no fault, caution, traffic or breach
    )
    gap_with_reserve: float | None = None  # behind a hindsight that keeps the config's reserve
    cpu_s: float = 0.0


def try_seed(
    seed: int, without: Collection[str] = (), good_feed: bool = False, evidence: Path | None = None
) -> RaceVerdict:
    """Race and judge one world. A failure leaves its log, config and map in `evidence`."""
    began_s = time.process_time()
    entry = draw_entry(seed, without, good_feed)
    settings = Settings.model_validate(entry.config)
    if rule := excluded_by(entry, settings):
        return RaceVerdict(seed=seed, traits=entry.traits, excluded_by=rule)
    record, judgement = run_entry(entry, settings)
    if judgement.failures and evidence:
        write_evidence(record, evidence)
    is_clean = not (entry.faults or entry.cautions or entry.quirks.traffic) and record.car.finished
    is_clean &= not any(finding.condition in (1, 2) for finding in judgement.findings)
    return RaceVerdict(
        seed=seed,
        traits=entry.traits,
        judgement=judgement,
        holds_two_laps=entry.design.stint_laps * entry.truth.capacity >= 2,
        is_fast=entry.wiring.is_fast,
        has_fault=bool(entry.faults),
        gap=_gap(record, 0.0) if is_clean else None,
        gap_with_reserve=_gap(record, settings.battery.reserve_kwh) if is_clean else None,
        cpu_s=time.process_time() - began_s,
    )


def run_entry(entry: Entry, settings: Settings) -> tuple[RaceRecord, Judgement]:
    """The race, and what is wrong with it. A crash is a finding, so that a soak goes on."""
    record = RaceRecord.on_the_grid(entry, settings)
    try:
        check_config(settings, entry.cone_map)
        record.race(Scip(SCIP_DEADLINE_S) if entry.seed % SCIP_EVERY == 0 else None)
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        kind = f"{type(error).__name__} in {Path(frame.filename).name}:{frame.name}"
        crash = Finding(0, kind, record.car.race_time_s, f"line {frame.lineno}: {error}")
        return record, Judgement(findings=(crash,))
    return record, judge(record)


def write_evidence(record: RaceRecord, folder: Path) -> None:
    """For `advisor replay SEED.jsonl -c SEED.toml`."""
    entry = record.entry
    folder.mkdir(parents=True, exist_ok=True)
    stem = folder / str(entry.seed)
    stem.with_suffix(".jsonl").write_bytes(b"".join(line + b"\n" for line in record.payloads))
    save_map(entry.cone_map, stem.with_suffix(".msgpack"))
    config = {"map": f"{entry.seed}.msgpack"} | entry.config
    stem.with_suffix(".toml").write_text(tomlkit.dumps(config), encoding="utf-8")


def _gap(record: RaceRecord, kept_kwh: float) -> float:
    entry, car, battery = record.entry, record.car, record.settings.battery
    least_soe = battery.soe_min + kept_kwh / battery.capacity_kwh
    battery = battery.model_copy(update={"soe_min": least_soe})
    settings = record.settings.model_copy(update={"battery": battery})
    world = World(settings, entry.cone_map, entry.truth, entry.cautions, entry.seed)
    return Result(car.distance_laps, car.race_time_s).gap(Hindsight(world).race())
