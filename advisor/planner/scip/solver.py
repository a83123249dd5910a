"""Running SCIP."""

import math
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, Model, quicksum

GAP_S = 0.02  # a plan this close to the bound is optimal
SETTINGS = {
    "limits/absgap": GAP_S,
    "misc/catchctrlc": False,
    # On so small a convex program, these cost more time than they save.
    "conflict/enable": False,
    "constraints/nonlinear/tightenlpfeastol": False,
    "misc/usesymmetry": 0,
    "branching/pscost/priority": 100_000,  # in place of strong branching
    "nlhdlr/soc/mincutefficacy": 1e-8,  # or SCIP branches on a cone that one more cut would settle
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
}


class SolveOutcome(NamedTuple):
    found: bool  # a solution below the cutoff, which the model now holds
    bound_s: float  # no solution costs less; inf if there is none below the cutoff
    nodes: int


class OutOfTimeError(Exception):
    """The deadline passed, or the solve was interrupted."""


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
            # SCIP refuses while it sets up, and its stage can change under us. A solve that is
            # missed still ends at its deadline.
            if self._running and self._model.getStage() != SCIP_STAGE.INITSOLVE:
                with suppress(Exception):
                    self._model.interruptSolve()

    def rearm(self) -> None:
        self._interrupted = False

    def blank(self) -> Model:
        """The model, emptied for a new program."""
        self._model.freeProb()
        self._model.createProbBasic("race")
        return self._model

    def minimise(
        self, cost_s: Any, between_s: tuple[float, float], limit_s: float, nodes: int
    ) -> SolveOutcome:
        """Solve the program that the model holds, until its bound reaches the first cost. The
        second is the cutoff: solutions that cost more are of no interest."""
        model, (enough_s, cutoff_s) = self._model, between_s
        model.setObjective(quicksum([cost_s]))
        if cutoff_s < math.inf:
            model.setObjlimit(cutoff_s)
        model.setParam("limits/dual", min(enough_s, model.infinity()))
        model.setParam("limits/totalnodes", nodes)
        self._optimise(max(limit_s, 0.0))
        status = model.getStatus()
        if status in ("timelimit", "userinterrupt"):
            raise OutOfTimeError
        found = model.getNSols() > 0 and model.getSolObjVal(model.getBestSol()) < cutoff_s
        if not found and status in ("infeasible", "inforunbd", "gaplimit"):
            return SolveOutcome(False, math.inf, model.getNTotalNodes())
        bound_s = model.getDualbound()
        return SolveOutcome(
            found, -math.inf if model.isInfinity(-bound_s) else bound_s, model.getNTotalNodes()
        )

    def _optimise(self, limit_s: float) -> None:
        self._set_running(True)
        try:
            self._model.setParam("limits/time", 0.0 if self._interrupted else limit_s)
            self._model.optimizeNogil()
        finally:
            self._set_running(False)

    def _set_running(self, running: bool) -> None:
        with self._lock:
            self._running = running


def _new_model() -> Model:
    model = Model()
    model.hideOutput()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setParams(SETTINGS)
    return model
