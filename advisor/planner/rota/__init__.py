"""Who drives each stint, and the stint lengths that the drivers' paces and limits call for."""

from advisor.planner.rota.beam import StandingRota
from advisor.planner.rota.rota import Rota, rota_for

__all__ = ["Rota", "StandingRota", "rota_for"]
