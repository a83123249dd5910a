"""Whole races drawn from a seed, run through the real decoder and core, and judged on the truth."""
