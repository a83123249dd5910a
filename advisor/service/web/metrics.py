"""The daemon and its advice, for Prometheus."""

from collections.abc import Iterator, Mapping, Sequence
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from advisor.advice.output.message import Advice, Call, DriverTime
from advisor.service.web.board import Board, Condition, View

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Metrics(Collector):
    """Counts each advice, and reads the rest from the board when it is scraped."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self._advices = Counter(
            "advisor_advice", "Advice published.", ["solver"], registry=self._registry
        )
        self._solve_s = Histogram(
            "advisor_solve_seconds",
            "Time to make a plan.",
            buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5),
            registry=self._registry,
        )

    def count(self, advice: Advice) -> None:
        """Add one advice to the totals."""
        self._advices.labels(advice.solver.status if advice.solver else "none").inc()
        if advice.solver:
            self._solve_s.observe(advice.solver.solve_ms / 1000)

    def render(self) -> bytes:
        """All metrics, in Prometheus's text format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """The gauges, as they are now."""
        view = self._board.view()
        yield from _of_daemon(view)
        # Old advice must not look live on a dashboard either.
        if view.advice is not None and view.condition == "live":
            yield from _of_advice(view.advice)
            yield from _of_heat(view.advice)
            yield from _of_drivers(view.advice.drivers)


def _of_daemon(view: View) -> Iterator[Metric]:
    status = view.status
    conditions = {name: name == view.condition for name in get_args(Condition)}
    yield _gauges("condition", "1 for the present condition.", "condition", conditions)
    yield _gauges("build_info", "The running version.", "version", {status["version"]: 1})
    yield _gauges("input_age_seconds", "Time since each input.", "input", status["ages_s"])
    yield from _gauge("broker_connected", "1 while connected.", status["broker_connected"])
    yield from _gauge("standby", "1 while another daemon makes the calls.", view.standby)
    yield from _gauge("advice_age_seconds", "Time since the last advice.", view.age_s)
    yield CounterMetricFamily("advisor_received", "Messages received.", status["received"])
    rejected = CounterMetricFamily("advisor_rejected", "Messages rejected.", labels=["code"])
    for code, count in status["rejected"].items():
        rejected.add_metric([code], count)
    yield rejected


def _of_advice(advice: Advice) -> Iterator[Metric]:
    calls = {name: name == advice.call for name in get_args(Call)}
    yield _gauges("call", "1 for the standing call.", "call", calls)
    codes = {warning.code: 1 for warning in advice.warnings}
    yield _gauges("warning", "1 for each warning in force.", "code", codes)
    yield from _gauge("race_time_seconds", "The race clock.", advice.basis.race_time_s)
    yield from _gauge("laps", "Laps completed.", advice.basis.laps)
    yield from _gauge("soe_ratio", "State of energy.", advice.basis.soe)
    yield from _gauge("pit_lap", "The lap at whose end to stop.", advice.pit_lap)
    yield from _gauge("stops_left", "Stops not yet begun.", advice.stops_left)
    yield from _gauge("forecast_laps", "Laps forecast at the flag.", advice.total_laps)
    if advice.total_laps_range:
        ends = dict(zip(("10", "90"), advice.total_laps_range, strict=True))
        yield _gauges("forecast_range_laps", "The forecast's range.", "percentile", ends)
    if advice.solver:
        scope: dict[str, float] = {advice.solver.scope: 1}
        yield _gauges("solver_scope", "1 for what the solver's status is about.", "scope", scope)


def _of_heat(advice: Advice) -> Iterator[Metric]:
    if advice.battery_max_c is None:
        return
    ends_c = (end for s in advice.stints for end in (s.battery_start_c, s.battery_end_c))
    peak_c = max((end for end in ends_c if end is not None), default=None)
    yield from _gauge("battery_celsius", "The pack's temperature.", advice.basis.battery_c)
    yield from _gauge("battery_limit_celsius", "Its limit.", advice.battery_max_c)
    yield from _gauge("battery_planned_peak_celsius", "The hottest in the plan.", peak_c)


def _of_drivers(drivers: Sequence[DriverTime]) -> Iterator[Metric]:
    clocks = (
        ("driven", "Driven so far.", {each.name: each.driven_s for each in drivers}),
        ("planned", "Driven by the flag.", {each.name: each.planned_s for each in drivers}),
        ("min", "The least allowed.", {each.name: each.min_s for each in drivers if each.min_s}),
        ("max", "The most allowed.", {each.name: each.max_s for each in drivers if each.max_s}),
    )
    for name, text, seconds in clocks:
        if seconds:
            yield _gauges(f"driver_{name}_seconds", text, "driver", seconds)


def _gauge(name: str, text: str, value: float | None) -> Iterator[Metric]:
    if value is not None:
        yield GaugeMetricFamily(f"advisor_{name}", text, value)


def _gauges(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"advisor_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
