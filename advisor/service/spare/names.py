"""An instance's name, `stem-home-birth`: the config's word, a tag for its folder, and its start.

The name is all that two daemons need to know of each other, and each of their messages carries it.
"""

import socket
import zlib
from pathlib import Path


def instance_name(stem: str, state_folder: Path, wall_s: float) -> str:
    """The name of a daemon that starts now in this folder."""
    home = zlib.crc32(repr((socket.gethostname(), state_folder.resolve())).encode()) % 2**16
    return f"{stem}-{home:04x}-{round(10 * wall_s):09x}"


def same_home(one: str, other: str) -> bool:
    """Whether both ran in one state folder, where only one can be alive."""
    return one.split("-")[-2:-1] == other.split("-")[-2:-1]


def is_senior(one: str, other: str) -> bool:
    """Whether `one` started first. Clocks that differ can mislead it, but both sides agree."""
    return one.split("-")[::-1] < other.split("-")[::-1]
