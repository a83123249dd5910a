"""What is known of the race on track, each quantity with its own estimator."""
