"""Offline: from a car and a track to optimal stints, and from stints to a cone map."""
