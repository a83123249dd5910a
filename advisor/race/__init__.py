"""Readings in, race state out. docs/tracking.md gives the rules.

    feed/      which readings count, and what silence means
    estimate/  the clock, laps, position, energy, flags and drivers
    pit/       the phases of a stop, and the count of stops

Each part owns its fields and returns what happened. Only `race.Race` passes that from one to
another.
"""
