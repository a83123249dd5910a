"""Secrets come from a file, the environment or a systemd credential, and never from the config."""

import os
from pathlib import Path

from advisor.errors import InputError
from advisor.files.text import read_text

MAX_BYTES = 2**15


def read_secret(file: Path | None, env: str, credential: str) -> str | None:
    """The first of the three that is there, without the white space around it."""
    if file is None and (value := os.environ.get(env, "").strip()):
        return value
    path = file or credential_file(credential)
    if path is None:
        return None
    if secret := read_text(path, MAX_BYTES).strip():
        return secret
    raise InputError(f"{path}: the file is empty; put the secret in it")


def credential_file(name: str) -> Path | None:
    """What the unit's `LoadCredential=` put under this name."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return path if folder and (path := Path(folder, name)).exists() else None
