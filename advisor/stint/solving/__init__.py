"""The fastest way to drive one stint, as a cone program, and its audit."""
