"""An account of what a log's rows lost, short enough to be read."""

from collections import Counter
from collections.abc import Iterable, Iterator

from advisor.notices import Notice
from advisor.telemetry.decoder import Decoded
from advisor.telemetry.reading import Reading

FAULTS_SHOWN = 20


class Losses:
    """Counts the faults in a stream of rows, and keeps the first few."""

    def __init__(self) -> None:
        self._rows = self._faulty = 0
        self._first: list[Notice] = []
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, Notice] = {}

    def passing(self, rows: Iterable[Decoded]) -> Iterator[Reading]:
        """The rows' readings."""
        for row in rows:
            self._rows += 1
            if row.faults:
                self._note(row.faults)
            if row.reading:
                yield row.reading

    def account(self) -> Iterator[str]:
        """Lines for the user. If most rows are at fault, the cause is a setting and not a row."""
        listed = self._first
        if self._faulty > self._rows / 2:
            listed = [self._examples[code] for code, _ in self._counts.most_common()]
            yield f"Most rows, {self._faulty:,} of {self._rows:,}, lost a value."
        for fault in listed:
            yield f"Left out: {fault.text}"
        for code, count in (self._counts - Counter(fault.code for fault in listed)).items():
            is_listed = self._examples[code] in listed
            example = f"({code})" if is_listed else f"like this: {self._examples[code].text}"
            yield f"Left out: {count:,} more {example}"

    def _note(self, faults: tuple[Notice, ...]) -> None:
        self._faulty += 1
        self._first += faults[: FAULTS_SHOWN - len(self._first)]
        for fault in faults:
            self._counts[fault.code] += 1
            self._examples.setdefault(fault.code, fault)
