"""Reading the files that people write, however their tools saved them."""
