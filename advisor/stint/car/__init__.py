"""The car: its file, and the losses of its motor."""
