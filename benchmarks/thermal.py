"""How well the advisor manages a hot pack, in simulated 6 h races on the default map."""

from collections.abc import Mapping

import numpy as np

from advisor.advice.core import Advisor
from advisor.conemap.store import load_map
from advisor.settings import Settings
from advisor.simulation.cautions import draw
from advisor.simulation.contest import Scenario, run_each
from advisor.simulation.hindsight import Hindsight
from advisor.simulation.race import drive
from advisor.simulation.summary import Estimate
from advisor.simulation.world import Truth
from benchmarks.report import cli, table

MAP = load_map(Settings().map)
PACK = {"max_c": 55, "coolant_c": 25, "heat_capacity_kj_per_k": 250, "short_circuit_kw": 6000}
# By cooling on track and in the box, in kW/K: the best of a separate lap-by-lap program.
REFERENCE_LAPS = {(0.3, 0.3): 171.56, (0.2, 0.2): 168.97}
HARDER = ((0.3, 0.02), (0.2, 0.02), (0.15, 0.15), (0.1, 0.1))
CONSTANTS = (
    "heat_capacity_kj_per_k",
    "cooling_kw_per_k",
    "box_cooling_kw_per_k",
    "short_circuit_kw",
)
MOST_OUT = 0.3
NOISY = Truth(time_noise=0.005, energy_noise=0.02, sensor_noise_k=0.5)


def pack(cooling: float, box_cooling: float) -> dict[str, object]:
    return PACK | {"cooling_kw_per_k": cooling, "box_cooling_kw_per_k": box_cooling}


def race_with(thermal: Mapping[str, object] | None, **battery: float) -> Settings:
    keys = {"race": {"finish": "clock"}, "battery": battery, "thermal": thermal}
    return Settings.model_validate(keys)


def laps(scenario: Scenario, thermal: object) -> float:
    """Of the scenario's car, when the advisor is told that this is its pack."""
    car, told = scenario.new_car(), scenario.settings.model_copy(update={"thermal": thermal})
    for _ in drive(Advisor(told, scenario.cone_map), car):
        pass
    return car.distance_laps


def known_pack(scenario: Scenario) -> tuple[float, float, float]:
    """Laps of the advisor, of one that ignores heat, and of hindsight."""
    best = Hindsight(scenario.new_car().world).race().laps
    return laps(scenario, scenario.settings.thermal), laps(scenario, None), best


def true_constants(coolings: list[tuple[float, float]]) -> None:
    scenarios = [Scenario(race_with(pack(*each), reserve_kwh=0), MAP) for each in coolings]
    rows = []
    for each, (ours, blind, best) in zip(coolings, run_each(known_pack, scenarios), strict=True):
        reference = REFERENCE_LAPS.get(each)
        rows.append(
            [
                *each,
                f"{ours:.2f}",
                f"{100 * (1 - ours / reference):.2f}" if reference else "",
                f"{100 * (1 - ours / best):.2f}",
                f"{100 * (ours / blind - 1):.1f}",
            ]
        )
    header = ["cooling, kW/K", "in the box", "laps", "behind the reference, %"]
    table("True constants", [*header, "behind hindsight, %", "gain over ignoring heat, %"], rows)


def unknown_pack(scenario: Scenario) -> tuple[float, float, float]:
    """Laps of the advisor with each constant out, with the truth, and ignoring heat."""
    true, rng = scenario.settings.thermal, np.random.default_rng([scenario.seed, 2])
    *errors, heating = rng.uniform(1 - MOST_OUT, 1 + MOST_OUT, len(CONSTANTS) + 1).tolist()
    wrong = {key: getattr(true, key) * error for key, error in zip(CONSTANTS, errors, strict=True)}
    wrong["lap_heat"] = tuple((kwh, heating * heat_kwh) for kwh, heat_kwh in MAP.lap_heat)
    return tuple(laps(scenario, told) for told in (true.model_copy(update=wrong), true, None))


def wrong_constants(count: int) -> None:
    rng, rows = np.random.default_rng(6), []
    for cooling in REFERENCE_LAPS:
        settings = race_with(pack(*cooling))
        scenarios = [
            Scenario(settings, MAP, NOISY, draw(settings.race.duration_s, rng), seed)
            for seed in rng.integers(2**32, size=count).tolist()
        ]
        ours, told, blind = np.transpose(list(run_each(unknown_pack, scenarios)))
        behind, ahead = 100 * (1 - ours / told), 100 * (ours / blind - 1)
        rows.append(
            [
                cooling[0],
                count,
                f"{Estimate.of(behind):.2f} ({behind.max():.2f})",
                f"{Estimate.of(ahead):.2f} ({ahead.min():.2f})",
            ]
        )
    header = ["behind one told the truth, % (worst)", "ahead of one that ignores heat, % (worst)"]
    table("Constants up to 30% out", ["cooling, kW/K", "races", *header], rows)


def calls(scenario: Scenario) -> list[object]:
    advices = drive(Advisor(scenario.settings, scenario.cone_map), scenario.new_car())
    return [(a.call, a.pit_lap, a.charge_to_soe, a.target_kwh, a.total_laps) for a in advices]


def idle_limit(count: int) -> None:
    rng, same = np.random.default_rng(7), 0
    for seed in range(count):
        pair = (race_with(pack(0.3, 0.3) | {"max_c": 150}), race_with(None))
        cautions = draw(pair[0].race.duration_s, rng)
        limited, free = run_each(calls, [Scenario(s, MAP, NOISY, cautions, seed) for s in pair])
        same += limited == free
    header = ["races", "with every call the same as with no limit"]
    table("A limit that is never reached", header, [[count, same]])


def main(quick: bool = False) -> None:
    true_constants([*REFERENCE_LAPS, *(() if quick else HARDER)])
    wrong_constants(1 if quick else 4)
    idle_limit(1 if quick else 2)


if __name__ == "__main__":
    cli(main)
