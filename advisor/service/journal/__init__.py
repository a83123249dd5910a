"""The record of a race: enough to resume it after a crash, or to run it again."""
