"""Coverage-guided fuzzing of the readers of files and feeds."""
