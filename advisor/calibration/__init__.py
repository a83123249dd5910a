"""From practice logs to a car's map and config.

The race tracker must decide at once, against a map that it trusts. Here there is no such map yet,
but the whole log is at hand, so laps and stops are found from the readings on both sides of them.
"""
