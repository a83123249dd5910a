"""Offline work: a car and a track, the optimal stint, and the maps that are fitted to it."""
