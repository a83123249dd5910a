"""Formats that are not read, so that a refusal can call them by name."""

from pathlib import Path

from advisor.errors import InputError

_SAVE = "save the sheet as CSV"
_UNPACK = "unpack it first"
_EXPORT = "export it as CSV"

_ZIPPED = {
    b"xl/": ("an Excel workbook (xlsx)", _SAVE),
    b"opendocument.spreadsheet": ("an OpenDocument spreadsheet (ods)", _SAVE),
    b".kml": ("a zipped KML file (kmz)", "unzip it, or save it as KML"),
}
_BY_START = {
    b"PK\x03\x04": ("a zip archive", _UNPACK),
    b"\x1f\x8b": ("a gzip archive", _UNPACK),
    b"BZh91AY": ("a bzip2 archive", _UNPACK),
    b"\xfd7zXZ": ("an xz archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"\xd0\xcf\x11\xe0": ("an Excel workbook (xls) or another Office file", _SAVE),
    b"%PDF-": ("a PDF document", "ask for the data as CSV"),
    b"{\\rtf": ("a rich text document (rtf)", "save it as plain text"),
    b"\x89PNG": ("a PNG picture", "give the data itself"),
    b"\xff\xd8\xff": ("a JPEG picture", "give the data itself"),
    b"MATLAB 5.0 MAT": ("a MATLAB file (mat)", _EXPORT),
    b"MATLAB 7.3 MAT": ("a MATLAB file (mat)", _EXPORT),
    b"\x89HDF": ("an HDF5 file", _EXPORT),
    b"MDF     ": ("an ASAM MDF log (mf4)", _EXPORT),
    b"PAR1\x15": ("a Parquet file", _EXPORT),
    b"SQLite format": ("an SQLite database", _EXPORT),
}
# These have no signature to rely on, so the name counts if the content is binary.
_BY_SUFFIX = {
    ".xlsx": _ZIPPED[b"xl/"],
    ".xlsm": _ZIPPED[b"xl/"],
    ".ods": _ZIPPED[b"opendocument.spreadsheet"],
    ".kmz": _ZIPPED[b".kml"],
    ".numbers": ("a Numbers spreadsheet", _SAVE),
    ".ld": ("a MoTeC log (ld)", "export it from i2 as CSV"),
    ".xrk": ("an AiM log (xrk)", "export it from Race Studio as CSV"),
    ".xrz": ("an AiM log (xrz)", "export it from Race Studio as CSV"),
    ".drk": ("an AiM log (drk)", "export it from Race Studio as CSV"),
    ".rcz": ("a RaceChrono session (rcz)", "export it from the app as CSV"),
    ".fit": ("a Garmin FIT file", "export it as GPX or CSV"),
    ".blf": ("a Vector CAN log (blf)", "decode its signals to CSV"),
}


def refuse_other_formats(path: Path, start: bytes) -> None:
    """Raise an error that names the format, if the file's first bytes show one that is not text."""
    known = next((kind for mark, kind in _BY_START.items() if start.startswith(mark)), None)
    if start.startswith(b"PK\x03\x04"):
        known = next((kind for part, kind in _ZIPPED.items() if part in start), known)
    if known or b"\0\0" in start.rstrip(b"\0"):
        known = _BY_SUFFIX.get(path.suffix.lower(), known)
    if known:
        name, remedy = known
        raise InputError(f"{path}: this is {name}, not a text file; {remedy}")
