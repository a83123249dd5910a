"""Other people's words, as they go to a terminal."""


def printable(text: str) -> str:
    """Text from a file or a feed must not steer the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
