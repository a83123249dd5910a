"""Readings in, race state out, and what has been learnt of the car."""
