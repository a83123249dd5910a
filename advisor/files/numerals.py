"""Numbers as spreadsheets write them: either decimal mark, and grouped thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, TypeAlias

Mark: TypeAlias = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_SPACER = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d+)?)")
_BLANKS = frozenset(["", "null", "none", "nil", "nan", "n/a", "na", "-", "--", "\u2013", "\u2014"])
# #DIV/0!, #N/A, #NAME? and their translations, and LibreOffice's Err:502.
_SPREADSHEET_ERROR = re.compile(r"#(\S+[!?]|n/?[avdb]|н/д|#+)|err:\d+")


def is_blank(text: str) -> bool:
    """Whether a cell stands for no value: it is empty, a dash, NaN or a spreadsheet's error."""
    text = text.casefold()
    return text in _BLANKS or _SPREADSHEET_ERROR.fullmatch(text) is not None


def decimal_mark(texts: Iterable[str]) -> Mark | None:
    """The decimal mark of the first number that can be read only one way."""
    for text in texts:
        if "," not in text and "." not in text:
            continue
        by_point, by_comma = read_number(text, "."), read_number(text, ",")
        if by_point == by_comma and by_point is not None:
            last: Mark = "," if text.rfind(",") > text.rfind(".") else "."
            if text.count(last) == 1:
                return last
    return None


def read_number(text: str, mark: Mark) -> float | None:
    """A finite number, or None. `mark` only settles those that could go either way, as 1,234."""
    if mark == "," or not _PLAIN.fullmatch(text):
        text = _with_point(text, mark)
        if not _PLAIN.fullmatch(text):
            return None
    value = float(text)
    return value if math.isfinite(value) else None


def read_clock_s(text: str) -> float | None:
    """Seconds in `m:ss.mmm` or `h:mm:ss.mmm`, or None."""
    if clock := _CLOCK.fullmatch(text):
        return (
            3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3].replace(",", "."))
        )
    return None


def _with_point(text: str, mark: Mark) -> str:
    text = unicodedata.normalize("NFKC", text)
    # A leading apostrophe and ="..." are how spreadsheets keep a number as text.
    text = _SPACER.sub("", text.strip().lstrip("'=").strip('"').replace("\u2212", "-"))
    cut = max(text.rfind("."), text.rfind(","))
    if cut < 0:
        return text
    whole, last, rest = text[:cut], text[cut], text[cut + 1 :]
    if last in whole or (last != mark and whole.lstrip("+-").isdigit()):
        if _GROUPED.fullmatch(text):
            return re.sub("[.,]", "", text)
    elif _GROUPED.fullmatch(whole):
        whole = re.sub("[.,]", "", whole)
    return f"{whole}.{rest}"
