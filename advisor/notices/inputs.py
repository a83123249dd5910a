"""Warnings about messages that cannot be read."""
