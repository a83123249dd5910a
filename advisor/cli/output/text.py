"""Times and other people's words, as they go to a terminal."""


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def printable(text: str) -> str:
    """Text from a file or a feed must not steer the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
