"""The error for a mistake that the user can mend."""


class InputError(Exception):
    """Its message names the file, key or line at fault, and says what to do."""
