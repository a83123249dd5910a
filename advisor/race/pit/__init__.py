"""Visits to the pit: their phases, their charges, and which of them are stops."""
