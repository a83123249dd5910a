"""Warnings about what the car and its driver are seen to do."""
