"""Reading a file's bytes and text."""

import hashlib
from pathlib import Path

from almplan.domain.errors import InputError, Problem, nearest


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        match = nearest(path.name, beside, cutoff=0.75)
        fix = f"Did you mean '{match}'?" if match else "Check the path."
        raise InputError(Problem("there is no such file", fix, str(path))) from error
    except OSError as error:
        cause = f"this cannot be read ({error.strerror})"
        raise InputError(Problem(cause, "Give a file that you may read.", str(path))) from error


def decode(content: bytes, file: str) -> str:
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            Problem("this is not UTF-8 text", "Save it as UTF-8.", file, row=row)
        ) from error


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
