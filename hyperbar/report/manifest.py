"""The record of which files in an output folder hyperbar wrote."""

import hashlib
import json
import os
from pathlib import Path

from hyperbar.errors import InputError

_VERSION = 1

type Entry = tuple[str, str, str]
"""A job, a file's name and the SHA-256 of its content."""


def digest(path: Path) -> str | None:
    """None for what hyperbar never writes: a folder, a link or nothing."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(path: Path) -> set[Entry]:
    try:
        record = json.loads(path.read_bytes())
        if record["version"] == _VERSION:
            entries = {(str(job), str(name), str(sha)) for job, name, sha in record["files"]}
            return {entry for entry in entries if Path(entry[1]).name == entry[1]}
    except FileNotFoundError:
        return set()
    except (ValueError, LookupError, TypeError):
        pass
    raise InputError(
        f"{path}: damaged, or written by a newer hyperbar, so the files of earlier runs cannot be "
        "told from yours. Choose another folder with --out."
    )


def write_manifest(path: Path, entries: set[Entry]) -> None:
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps({"version": _VERSION, "files": sorted(entries)}))
    flush_to_disk(draft)
    draft.replace(path)


def flush_to_disk(path: Path) -> None:
    """Also where a network file system first admits that it is full."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
