"""Stint Advisor: when to stop an electric endurance racer, and how long to charge it."""

__version__ = "0.3.0"
