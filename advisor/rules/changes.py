"""Copies of a setup or a problem with one of its parts changed."""

from dataclasses import replace
from typing import Any

from advisor.model.problem import Problem, Setup


def every_stop(setup: Setup, **limits: Any) -> Setup:
    """With these limits on every stop to come."""
    return replace(setup, stop=replace(setup.stop, **limits))


def every_stint(setup: Setup, **limits: Any) -> Setup:
    """With these limits on every stint to come."""
    return replace(setup, stint=replace(setup.stint, **limits))


def next_stop(problem: Problem, **limits: Any) -> Problem:
    """With these limits on the next stop alone."""
    return replace(problem, next_stop=replace(problem.next_stop, **limits))


def this_stint(problem: Problem, **limits: Any) -> Problem:
    """With these limits on the stint under way."""
    return replace(problem, current=replace(problem.current, **limits))


def pit_laps(problem: Problem, **limits: Any) -> Problem:
    """With these limits on the lap of the next stop."""
    return replace(problem, pits=replace(problem.pits, **limits))
