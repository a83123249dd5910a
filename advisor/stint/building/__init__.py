"""A cone map from a car and a track."""
