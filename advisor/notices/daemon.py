"""Warnings about the daemon."""
