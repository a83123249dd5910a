"""Advice in the terminal: the plan's table and plot, and the lines of `replay` and `demo`."""

import re

import pytest
from matplotlib import rc_context

from advisor.cli.output.advice_lines import Lines
from advisor.cli.output.plan_plot import draw_plan
from advisor.cli.output.plan_table import print_plan
from advisor.settings.race import Battery
from advisor.words import lap_energy
from tests.web.parts import advice, stint, with_everything

PLAIN = {"driver": None, "next_driver": None, "drivers": (), "battery_max_c": None}
SWAPS = {"stop_kind": "swap", "charge_s": 0, "stints": [stint(1), stint(22, 45, charge_s=0)]}


@pytest.fixture
def printed(capsys):
    def words(shown):
        print_plan(shown)
        return re.sub(" +", " ", capsys.readouterr().out)

    return words


def test_the_table_has_drivers_and_heat_whole_and_only_where_planned(printed):
    """It is wider than a pipe's 80 columns, and a name cannot steer the terminal."""
    text = printed(with_everything(["A", "[red]B\x1b", "C"]))
    assert "2 [red]B\\x1b 400.0 0:30:00 90 104 2:30:00 100.0% to 6.0% 54.5 to 50.0" in text
    assert "C 0:00:00 0:50:00 1:00:00 4:00:00" in text
    assert text.endswith(
        "Battery limit: 55 °C\nLikely result: 188 to 194 laps, allowing for cautions and scatter\n"
        "194 laps in 2 stops (optimal)\n"
    )
    assert not re.search("°C|Driver", printed(with_everything(**PLAIN)))


def test_a_swap_and_a_race_with_no_stop_read_as_such(printed):
    """Neither speaks of a charge."""
    swaps = printed(with_everything(call="box", **SWAPS))
    assert "At the stop: swap, B gets in" in swaps
    assert re.search(r"Swap s.* 45\.0 ", swaps, re.DOTALL)
    no_stop = printed(with_everything(stints=[stint()], stops_left=0, target_kwh=0.007))
    assert "This lap: 7.00 Wh" in no_stop
    assert "194 laps with no stop to come" in no_stop
    assert "Charge" not in swaps + no_stop


@pytest.mark.parametrize(("called", "price"), [(161, "+0.0 s"), (200, "+3.8 s"), (300, "called")])
def test_the_window_holds_the_lap_that_is_called(printed, called, price):
    """It may be one of a hundred equals, dearer than all of them, or have no price."""
    losses_s = {lap: max(0, lap - 162) / 10 for lap in range(59, 240)} | {100: 5}
    options = [{"pit_lap": lap, "loss_s": s, "loss_laps": 0} for lap, s in losses_s.items()]
    text = printed(with_everything(pit_lap=called, options=options))
    window = re.search("Pit window: (.*)", text)[1].split(", ")
    assert len(window) == 7
    assert f"{called} ({price})" in window
    assert "Within 1 s of the best: laps 59 to 99, 101 to 171" in text


@pytest.mark.parametrize(
    ("kwh", "words"),
    [(0.00731, "7.31 Wh"), (0.128, "128 Wh"), (0.437, "0.437 kWh"), (2.4, "2.40 kWh")],
)
def test_a_laps_energy_has_three_figures(kwh, words):
    assert lap_energy(kwh) == words


def test_a_line_names_the_kind_of_stop_the_driver_and_the_heat():
    boost = {"stop_kind": "boost", "charge_s": 30, "charge_to_soe": 0.6, "release_in_s": 30}
    for shown, words in [
        (
            advice(call="box", charge_s=446, battery_c=41),
            "40% green BOX, charge 7 min 26 s On plan.",
        ),
        (with_everything(call="box", **SWAPS), "40% 41 °C green BOX, swap, B gets in"),
        (advice(call="charge", release_in_s=45, **SWAPS), "SWAP, go in 45 s"),
        (advice(call="charge", **boost), "BOOST to 60%, go in 30 s"),
        (advice(call="charge", **boost | {"charge_s": 0}), "HOLD, go in 30 s"),
    ]:
        assert words in re.sub(" +", " ", Lines().of(shown))


def test_the_plot_has_a_panel_for_heat_only_where_it_is_planned(tmp_path):
    """A name with dollar signs is not taken for mathematics."""

    def plotted(shown):
        with rc_context({"svg.fonttype": "none"}):
            draw_plan(shown, Battery(), tmp_path / "plan.svg")
        return (tmp_path / "plan.svg").read_text(encoding="utf-8")

    whole = plotted(with_everything(["A", "$B^$", "C"]))
    assert "Battery, °C" in whole
    assert "$B^$ 90" in whole
    plain = plotted(with_everything(**PLAIN | SWAPS))
    assert "Swap, s" in plain
    assert "°C" not in plain
