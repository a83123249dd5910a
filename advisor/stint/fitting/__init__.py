"""A cone map from lap or stint times."""
