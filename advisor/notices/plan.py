"""Warnings about the plan."""
