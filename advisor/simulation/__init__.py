"""A car and a race to drive the core with."""
