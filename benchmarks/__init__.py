"""Measurements of speed, memory and strategy. `python -m benchmarks` runs them all."""
