"""The best that the car could have done, had it known itself, its luck and every flag to come.

A dynamic program, lap by lap, that shares no code with the planner. It carries many ways of
reaching each line, and keeps the earliest of those that are alike in energy and in whatever else
the rules make matter. docs/simulation.md says where it is only a bound.
"""

from advisor.simulation.hindsight.search import Hindsight, Result

__all__ = ["Hindsight", "Result"]
