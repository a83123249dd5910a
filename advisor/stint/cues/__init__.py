"""Cues that a driver can follow: one power setting, and a lift point for each straight."""
