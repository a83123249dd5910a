"""The page's files, which ship inside the package."""

from importlib.resources import files

# Not from `mimetypes`: it reads the system's tables, and some call JavaScript plain text.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def read_assets() -> dict[str, str]:
    """The page's files, by name."""
    folder = files("advisor.service.web") / "static"
    return {
        file.name: file.read_text(encoding="utf-8")
        for file in folder.iterdir()
        if file.name.rpartition(".")[2] in _TYPES
    }


def content_type(name: str) -> str:
    """By the file's ending."""
    return _TYPES[name.rpartition(".")[2]]
