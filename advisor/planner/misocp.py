"""Running SCIP on the formulation."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

from pyscipopt import SCIP_PARAMSETTING, Model

from advisor.planner.endings import Choice
from advisor.planner.formulation import Formulation
from advisor.planner.plan import Run
from advisor.planner.problem import Problem
from advisor.planner.tables import tables_for

GAP_S = 0.05  # a plan this close to the bound is optimal


@dataclass(frozen=True)
class Outcome:
    """`runs` is empty if SCIP has no plan. `gain_s` is over the starting solution."""

    runs: Sequence[Run]
    proved: bool
    gap_s: float
    gain_s: float
    solve_s: float


class Scip:
    """One solve at a time, which another thread may interrupt."""

    def __init__(self, deadline_s: float) -> None:
        self.deadline_s = deadline_s
        self._lock = threading.Lock()
        self._running = self._interrupted = False
        # Loading SCIP's plug-ins takes longer than most solves, so one instance serves them all.
        self._model = _new_model()

    def interrupt(self) -> None:
        """Cut short the solve under way, and any other until `rearm`."""
        with self._lock:
            self._interrupted = True
            if self._running:
                self._model.interruptSolve()

    def rearm(self) -> None:
        self._interrupted = False

    def solve(
        self, problem: Problem, choices: Sequence[Choice], seed: Sequence[Run] = ()
    ) -> Outcome:
        model = self._model
        model.freeProb()
        model.createProbBasic("race")
        program = Formulation(model, problem, choices, seed)
        self._set_running(True)
        model.setParam("limits/time", 0.0 if self._interrupted else self.deadline_s)
        try:
            model.optimizeNogil()
        finally:
            self._set_running(False)
        if not model.getNSols():
            return Outcome((), model.getStatus() == "infeasible", 0.0, 0.0, model.getTotalTime())
        cost_s = model.getObjVal()
        return Outcome(
            program.runs(),
            proved=model.getStatus() in ("optimal", "gaplimit"),
            gap_s=max(0.0, cost_s - model.getDualbound()),
            gain_s=program.seed_cost_s - cost_s,
            solve_s=model.getTotalTime(),
        )

    def _set_running(self, running: bool) -> None:
        with self._lock:
            self._running = running


def _new_model() -> Model:
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("limits/absgap", GAP_S)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    return model


def every_choice(problem: Problem) -> list[Choice]:
    """All stints that the problem allows: the program in full, with no help from the search."""
    tables, fraction = tables_for(problem.setup), problem.lap_fraction
    pits = [0] if problem.in_box else range(problem.earliest_pit, int(problem.reach("box")) + 1)
    choices = [
        Choice("current", pit - fraction) for pit in pits if problem.pinned_pit in (None, pit)
    ]
    for laps in tables.between.laps.tolist():
        choices += [Choice("second", laps), Choice("middle", laps)]
    clock = problem.finish.kind == "clock"
    for laps in [1.0] if clock else tables.last.laps.tolist():
        choices += [Choice("second_and_last", laps), Choice("last", laps)]
    if problem.may_run_to_flag and problem.pinned_pit is None and problem.held_kwh > 0:
        lines = [1] if clock else range(1, int(problem.reach("flag")) + 1)
        choices += [Choice("only", line - fraction) for line in lines]
    return choices
