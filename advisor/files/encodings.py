"""Which encoding a file's bytes are in."""

import codecs
import re
from collections.abc import Collection, Mapping

WESTERN = "cp1252"
# Of two that fit a short text equally well, the first is the likelier.
CODE_PAGES = {
    "cp1251": "Windows-1251 (Cyrillic)",
    "koi8_r": "KOI8-R (Cyrillic)",
    "cp866": "code page 866 (Cyrillic)",
    "cp932": "Shift JIS (Japanese)",
    "cp949": "EUC-KR (Korean)",
    "gb18030": "GBK (Chinese)",
    "cp950": "Big5 (Chinese)",
    "euc_jp": "EUC-JP (Japanese)",
    "cp1250": "Windows-1250 (Central European)",
}
LEAST_BYTES_TO_DETECT = 64  # on less, charset-normalizer does worse than the order above
NEARLY_AS_GOOD = 0.95

# The first bytes of the signs, syllables and frequent characters in each East Asian code page.
_EVERYDAY_LEADS = {
    "cp932": {*range(0x81, 0x84), *range(0x88, 0x99)},
    "cp949": {0xA1, *range(0xB0, 0xC9)},
    "gb18030": {0xA1, 0xA3, *range(0xB0, 0xD8)},
    "cp950": {*range(0xA1, 0xC7)},
    "euc_jp": {0xA1, 0xA4, 0xA5, *range(0xB0, 0xD0)},
}
_CYRILLIC_WORD = re.compile(r"(?<![^\W\d_])[\u0400-\u042f]?[\u0430-\u045f]+(?![^\W\d_])")
_LATIN_WORD = re.compile(r"\b(?=\w*[A-Za-z]{2})\w+")

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# No byte below "0" is part of a character in any of the code pages.
_WORD = re.compile(rb"[0-\xff]+")
_WESTERN_SIGNS = re.compile("[\xa0°²³µ€£§±·×©®™ºª«»¿¡½–—\u2018\u2019“”„…•]")
_ACCENTED = re.compile("[À-ÿŠšŽžŒœ]")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, if they do."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if start[0:4:2] == b"\0\0" else None


def foreign_words(data: bytes) -> list[bytes]:
    """The words that are not ASCII. They alone say anything of the encoding."""
    if data.isascii():
        return []
    lines = (line for line in data.splitlines() if not line.isascii())
    return [word for line in lines for word in _WORD.findall(line) if not word.isascii()]


def likely_encoding(words: Collection[bytes], expected: Collection[str] = ()) -> str:
    """The encoding of these foreign words. One in which `expected` text appears is taken first."""
    strays = sum(_decoded(word, "utf-8") is None for word in words)
    if not strays or strays < len(words) / 2:
        return "utf-8"
    sample = b" ".join(words)
    texts = {name: _decoded(sample, name) for name in (WESTERN, *CODE_PAGES)}
    readable = {name: text for name, text in texts.items() if text}
    sought = {
        word.casefold() for text in expected for word in re.findall(r"[^\x00-\x7f]{2,}", text)
    }
    hits = {name: sum(w in text.casefold() for w in sought) for name, text in readable.items()}
    if any(hits.values()):
        return max(hits, key=lambda name: hits[name])
    if all(_is_western(word.decode(WESTERN, "replace")) for word in words):
        return WESTERN
    return _detected(sample, {name: readable[name] for name in CODE_PAGES if name in readable})


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_western(word: str) -> bool:
    """Western words have an accent here and a sign there. Other scripts come out as a jumble."""
    letters, signs = _WESTERN_SIGNS.subn("", word)
    plain, accents = _ACCENTED.subn("", letters)
    is_lone = signs + accents == 1
    return plain.isascii() and (is_lone or signs + accents <= len(plain) + 1)


def _detected(sample: bytes, texts: Mapping[str, str]) -> str:
    """The code pages in which the text looks ordinary go to the detector, if there is enough."""
    scores = {name: _everyday_share(text, name) for name, text in texts.items()}
    best = max(scores.values(), default=0)
    candidates = [name for name, score in scores.items() if score >= NEARLY_AS_GOOD * best]
    if len(candidates) > 1 and len(sample) >= LEAST_BYTES_TO_DETECT:
        from charset_normalizer import from_bytes  # slow to import, and seldom needed

        match = from_bytes(sample, cp_isolation=candidates, preemptive_behaviour=False).best()
        if match and match.encoding in candidates:
            return match.encoding
    return next(iter(candidates), WESTERN)


def _everyday_share(text: str, encoding: str) -> float:
    """How many of the foreign characters are frequent ones, or stand in well-formed words."""
    foreign = [char for char in text if not char.isascii()]
    if leads := _EVERYDAY_LEADS.get(encoding):
        codes = [char.encode(encoding, "replace") for char in foreign]
        if encoding in ("cp949", "gb18030"):  # their rare characters have low second bytes
            codes = [code for code in codes if code[-1] > 0xA0]
        return sum(code[0] in leads for code in codes) / len(foreign)
    words = (_LATIN_WORD if encoding == "cp1250" else _CYRILLIC_WORD).findall(text)
    return sum(not char.isascii() for word in words for char in word) / len(foreign)
