"""The cone map: the least time for a stint, as a convex function of its energy and laps."""

from advisor.conemap.cones import Array, Cone, ConeMap, ConeSet, End, FitError, LapHeat, Start

__all__ = ["Array", "Cone", "ConeMap", "ConeSet", "End", "FitError", "LapHeat", "Start"]
