"""What is learnt of the charger, and of where the pack is full."""

import pytest

from advisor.notices.feed import CHARGE_ENDED
from advisor.race.state import PitVisit
from tests.learning.bench import Bench


@pytest.mark.parametrize(
    ("stops", "learnt"),
    [
        ([0.85], 0.85),
        ([0.4], 0.4),
        ([0.4, 1.0], 1.0),
        ([1.0, 1.0, 0.4], 1.0),
        ([1.0, 1.0, 0.4, 1.0], 1.0),
        ([1.0, 1.0, 0.4, 0.4], 0.4),
        ([50.0], None),
    ],
)
def test_one_odd_stop_is_a_fault_and_two_are_the_charger(stops, learnt):
    bench = Bench()
    for share in stops:
        bench.charge(share)
    assert bench.known.charger == learnt


def test_a_very_weak_first_charge_is_not_the_rule_while_it_lasts():
    bench = Bench()
    bench.charge(0.4, leaves=False)
    assert bench.known.charger is None


@pytest.mark.parametrize("real", [0.5, 1.0], ids=["borne out", "mistaken"])
def test_a_power_that_was_told_holds_until_a_charge_is_measured(real):
    bench = Bench()
    bench.charge(0.9)
    bench.charge(0.9)
    bench.learner.tell_charger(152)
    assert bench.known.charger == 0.5
    bench.charge(real)
    assert (bench.known.charger, bench.learner.evidence.told_charger_kw) == (real, None)


def end_charge_at(bench, soe):
    bench.laps += 10
    visit = PitVisit(arrived_s=0, arrival_soe=0.1, charge_over=True)
    bench.learner.see_state(bench.state(soe=soe, pit=visit, notices=(CHARGE_ENDED(soe, 1.0),)))


def test_a_pack_is_full_where_it_ends_its_charge_until_it_holds_more():
    bench = Bench()
    end_charge_at(bench, 0.9854)
    assert bench.known.full_soe == 0.985
    bench.learner.see_state(bench.state(soe=0.999))
    assert bench.known.full_soe is None


def test_a_charge_that_ends_far_from_full_must_do_so_twice():
    bench = Bench()
    end_charge_at(bench, 0.8)
    assert bench.known.full_soe is None
    end_charge_at(bench, 0.8)
    assert bench.known.full_soe == 0.8
