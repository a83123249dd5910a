"""A flood loses fast readings, and nothing else."""

from advisor.settings import Settings
from advisor.telemetry.reading import Reading
from advisor.telemetry.thinning import Thinner


def passed(readings, rate_hz):
    thinner = Thinner(Settings())
    kept = [r for n, r in enumerate(readings) if thinner.admit(r, 1e9 + n / rate_hz)]
    assert thinner.thinned == len(readings) - len(kept)
    return kept


def test_an_ordinary_rate_is_not_thinned():
    readings = [Reading(soe=1 - n / 1e5) for n in range(6000)]
    assert passed(readings, rate_hz=150) == readings


def test_a_flood_is_thinned_and_keeps_every_change_of_a_slow_signal():
    def reading(n):
        return Reading(
            race_time_s=n / 5000,
            soe=1 - n / 1e6,
            laps=n // 997,
            flag="sc" if n % 1999 == 0 else "green",
            in_pit=n % 3001 == 0,
            session=str(n // 7001),
        )

    def changes(readings):
        slow = [(r.laps, r.flag, r.in_pit, r.session) for r in readings]
        return [r for r, now, was in zip(readings[1:], slow[1:], slow, strict=False) if now != was]

    readings = [reading(n) for n in range(50_000)]
    kept = passed(readings, rate_hz=5000)
    assert changes(kept) == changes(readings)
    assert 2000 < len(kept) < 3300


def test_one_signals_flood_does_not_crowd_out_another():
    readings = [Reading(soe=0.5) if n % 1000 else Reading(lap_fraction=0.5) for n in range(20_000)]
    assert passed(readings, rate_hz=5000).count(Reading(lap_fraction=0.5)) == 20


def test_a_race_replayed_at_speed_keeps_a_reading_for_each_second():
    readings = [Reading(race_time_s=float(n), soe=0.5) for n in range(5000)]
    assert passed(readings, rate_hz=50_000) == readings
