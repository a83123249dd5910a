"""Where in a message each field is."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeAlias

SHAPES_KEPT = 32

Keys: TypeAlias = list[tuple[Any, str]]


class KeyFinder:
    """Finds values by dotted paths, such as `bms.packs.0.soc`, whatever their letter case.

    A flat key with dots in it matches too, so one mapping serves nested JSON and a CSV log.
    """

    def __init__(self, paths: Mapping[str, str]) -> None:
        self.names: dict[str, list[str]] = {}
        self.branches: set[str] = set()
        for name, path in paths.items():
            steps = path.strip().casefold().split(".")
            self.names.setdefault(".".join(steps), []).append(name)
            self.branches.update(".".join(steps[:count]) for count in range(1, len(steps)))

    def find(self, document: object, within: str = "") -> dict[str, object]:
        """The values that are present and not null, by name."""
        if isinstance(document, list):
            document = dict(enumerate(document))
        elif not isinstance(document, dict):
            return {}
        leaves, branches = _wanted_keys(self, within, tuple(document))
        found = {name: value for key, name in leaves if (value := document[key]) is not None}
        for key, path in branches:
            found |= self.find(document[key], path)
        return found


@lru_cache(maxsize=SHAPES_KEPT)
def _wanted_keys(finder: KeyFinder, within: str, keys: tuple[object, ...]) -> tuple[Keys, Keys]:
    """The keys that hold a field, with its name, and those that lead to one, with their path.

    A feed sends the same few shapes of message over and over, so each is searched once.
    """
    paths = [(key, within + str(key).strip().casefold()) for key in keys]
    leaves = [(key, name) for key, path in paths for name in finder.names.get(path, ())]
    return leaves, [(key, path + ".") for key, path in paths if path in finder.branches]
