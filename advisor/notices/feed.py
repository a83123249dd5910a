"""Warnings about the telemetry and what is made of it."""
