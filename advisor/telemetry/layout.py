"""Where in a message each field is."""

from collections.abc import Mapping


class KeyFinder:
    """Finds values by dotted paths, such as `bms.packs.0.soc`, whatever their letter case.

    A flat key with dots in it matches too, so one mapping serves nested JSON and a CSV log.
    """

    def __init__(self, paths: Mapping[str, str]) -> None:
        self.paths = paths
        self._names: dict[str, list[str]] = {}
        self._branches: set[str] = set()
        for name, path in paths.items():
            steps = path.strip().casefold().split(".")
            self._names.setdefault(".".join(steps), []).append(name)
            self._branches.update(".".join(steps[:count]) for count in range(1, len(steps)))

    def find(self, document: object, within: str = "") -> dict[str, object]:
        """The values that are present and not null, by name."""
        if not isinstance(document, dict | list):
            return {}
        found: dict[str, object] = {}
        for key, value in document.items() if isinstance(document, dict) else enumerate(document):
            path = within + str(key).strip().casefold()
            if path in self._branches:
                found |= self.find(value, path + ".")
            if value is not None:
                for name in self._names.get(path, ()):
                    found[name] = value
        return found
