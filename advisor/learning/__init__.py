"""What the car is seen to do, as corrections to its map and its config."""
