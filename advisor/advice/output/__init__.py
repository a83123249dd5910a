"""The advice message, and the words in it."""
