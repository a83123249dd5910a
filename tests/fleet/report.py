"""A soak's summary, and one race told call by call."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict

from tests.fleet.judge import CONDITIONS, Finding
from tests.fleet.record import RaceRecord, TrueMoment
from tests.fleet.trial import RaceVerdict

SEEDS_SHOWN = 8
HARMS = (1, 2, 3, 4, 7)  # the conditions that cost the car something, warned of or not
# Hindsight always has the quickest driver, and needs no margin for a flag on the in-lap.
UNEQUAL = frozenset({"drivers", "stint_rule"})


def failure_line(verdict: RaceVerdict) -> str:
    """Its seed, and each finding."""
    return f"seed {verdict.seed}: " + "; ".join(map(_finding, verdict.judgement.failures))


def summary(verdicts: Sequence[RaceVerdict], first: int) -> Iterator[str]:
    """The counts of races, exclusions and failures, and the distance to hindsight."""
    raced = [verdict for verdict in verdicts if verdict.excluded_by is None]
    if not raced:
        yield "No race was finished."
        return
    seeds = {verdict.seed for verdict in verdicts}
    yield (
        f"Seeds {first} to {max(seeds)}: {len(raced)} races, "
        f"{sum(verdict.is_fast for verdict in raced)} with a message a second or more, "
        f"{statistics.fmean(verdict.cpu_s for verdict in raced):.2f} s of CPU each."
    )
    if unfinished := sorted(set(range(first, max(seeds))) - seeds):
        yield f"Still running when it was stopped: {' '.join(map(str, unfinished))}"
    excluded = Counter(verdict.excluded_by for verdict in verdicts if verdict.excluded_by)
    by_rule = "".join(f", {rule} {count}" for rule, count in excluded.most_common())
    yield f"Excluded: {excluded.total()}{by_rule}"
    failed = [verdict for verdict in raced if verdict.judgement.failures]
    yield f"Failed: {len(failed)}, of which {sum(not v.has_fault for v in failed)} had no fault"
    for number, condition in CONDITIONS.items():
        yield from _failures(number, condition, raced)
    figures = {name: figure or 0 for name, figure in totals(raced).items()}
    yield f"Flat, with a battery of two laps or more: {figures['flat']}"
    yield f"Harmed, with or without a warning: {figures['harmed']}"
    warned = Counter(f.kind for v in raced for f in v.judgement.findings if f.was_warned)
    yield "  warned of: " + ", ".join(f"{kind} {count}" for kind, count in warned.most_common())
    yield f"Under a needless warning: {figures['needless_share']:.2%} of a race"
    yield f"Under any alarm, with no fault: {figures['alarmed_share_with_no_fault']:.2%} of a race"
    yield f"Under the energy's floor: {1000 * figures['under_floor_share']:.2f} readings in 1,000"
    yield from _distances(raced)


def totals(verdicts: Sequence[RaceVerdict]) -> dict[str, float | None]:
    """The soak in figures. `flat` counts only cars whose battery holds two laps or more."""
    raced = [verdict for verdict in verdicts if verdict.excluded_by is None]
    every = [verdict.judgement for verdict in raced]
    sound = [verdict.judgement for verdict in raced if not verdict.has_fault]
    readings = sum(each.readings for each in every)
    return {
        "races": len(raced),
        "failed": sum(bool(each.failures) for each in every),
        "flat": sum(
            verdict.holds_two_laps and any(f.kind == "flat" for f in verdict.judgement.findings)
            for verdict in raced
        ),
        "harmed": sum(any(f.condition in HARMS for f in each.findings) for each in every),
        "needless_share": _mean([each.needless_s / each.race_s for each in every if each.race_s]),
        "alarmed_share_with_no_fault": _mean(
            [each.alarmed_s / each.race_s for each in sound if each.race_s]
        ),
        "under_floor_share": sum(each.under_floor for each in every) / max(readings, 1),
        "behind_hindsight": _mean(list(_gaps(raced).values())),
    }


def _mean(figures: Sequence[float]) -> float | None:
    return statistics.fmean(figures) if figures else None


def story(record: RaceRecord, findings: Sequence[Finding]) -> Iterator[str]:
    """The world, then each advice and each step in or out of the box, then the findings."""
    entry = record.entry
    usual = asdict(type(entry.truth)())
    truth = {key: value for key, value in asdict(entry.truth).items() if value != usual[key]}
    yield f"Traits: {', '.join(entry.traits)}\nFaults: {', '.join(entry.faults)}"
    yield f"Lap {entry.design.lap_s:.0f} s on {entry.design.lap_kwh:.3g} kWh; truth: {truth}"
    yield f"{entry.wiring}\n{entry.habits}\n{entry.quirks}\nCautions: {entry.cautions}"
    yield "    time   laps stops    soe place | laps stops    soe flag      call"
    was_in_box = False
    for moment in record.moments:
        if moment.is_new or moment.in_box != was_in_box:
            yield f"{_truth(moment)}{_advice(moment)} [{' '.join(sorted(moment.troubles))}]"
        was_in_box = moment.in_box
    yield from map(_finding, findings)


def _distances(raced: Sequence[RaceVerdict]) -> Iterator[str]:
    gaps = _gaps(raced)
    if not gaps:
        return
    yield f"Behind hindsight in the {len(gaps)} races with no fault, caution, traffic or breach:"
    yield f"  {_averages(gaps.values())}"
    level = [each for each in raced if each.seed in gaps and UNEQUAL.isdisjoint(each.traits)]
    if kept := [each.gap_with_reserve for each in level if each.gap_with_reserve is not None]:
        which = f"the {len(level)} with no drivers or stint rule"
        yield f"  {_averages(_gaps(level).values())} in {which}"
        yield f"  {_averages(kept)} in those, if hindsight too keeps battery.reserve_kwh"
    worst = sorted(gaps, key=lambda seed: -gaps[seed])[:SEEDS_SHOWN]
    yield "  most: " + ", ".join(f"{seed} by {gaps[seed]:.1%}" for seed in worst)


def _averages(gaps: Collection[float]) -> str:
    return f"mean {statistics.fmean(gaps):.2%}, median {statistics.median(gaps):.2%}"


def _gaps(verdicts: Sequence[RaceVerdict]) -> dict[int, float]:
    return {verdict.seed: verdict.gap for verdict in verdicts if verdict.gap is not None}


def _failures(number: int, condition: str, raced: Sequence[RaceVerdict]) -> Iterator[str]:
    seeds: dict[str, list[int]] = defaultdict(list)
    for verdict in raced:
        for finding in verdict.judgement.failures:
            if finding.condition == number:
                seeds[finding.kind].append(verdict.seed)
    yield f"  {number}. {condition}: {len(set().union(*seeds.values()))}"
    for kind, failed in sorted(seeds.items(), key=lambda item: -len(item[1])):
        yield f"       {kind}: {len(failed)}, as in {' '.join(map(str, failed[:SEEDS_SHOWN]))}"


def _finding(finding: Finding) -> str:
    kind = f"{finding.kind} (warned of)" if finding.was_warned else finding.kind
    return f"[{finding.condition}] {kind} at {finding.time_s:.0f} s {finding.words}".strip()


def _truth(moment: TrueMoment) -> str:
    place = "box" if moment.in_box else "lane" if moment.in_lane else "track"
    return (
        f"{moment.time_s:8.1f} {moment.distance_laps:6.2f} {moment.stops:5} {moment.soe:6.3f} "
        f"{place:5} |"
    )


def _advice(moment: TrueMoment) -> str:
    advice = moment.advice
    if not moment.is_new:
        return ""
    figures = {
        "pit": advice.pit_lap,
        "to": advice.charge_to_soe,
        "in": advice.release_in_s,
        "kWh": advice.target_kwh,
        "next": advice.next_driver,
    }
    told = " ".join(f"{name} {value}" for name, value in figures.items() if value is not None)
    laps, stops = advice.basis.laps, advice.basis.stops_done
    return (
        f" {laps:4} {stops!s:>5} {advice.basis.soe:6.3f} {advice.basis.flag:9} {advice.call:8} "
        f"{told} {' '.join(sorted(moment.codes))}"
    )
