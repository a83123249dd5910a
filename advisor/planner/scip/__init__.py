"""The cone program."""
