"""Writing files: whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from almplan.domain.errors import InputError, Problem, refusal, refuse


def check_target(path: Path, suffixes: Sequence[str], inputs: Iterable[Path]) -> None:
    """Raise InputError now for any reason that the file could not be written later."""

    def unfit(cause: str, fix: str) -> InputError:
        return refusal(cause, fix, str(path))

    if path.suffix.lower() not in suffixes:
        raise unfit(
            "this kind of file cannot be written here", f"End its name in {', '.join(suffixes)}."
        )
    try:
        if path.exists():
            if any(each.exists() and path.samefile(each) for each in inputs):
                raise unfit("this is one of the inputs", "Choose another name for the output.")
            if not path.is_file() or not path.stat().st_mode & 0o222:
                raise unfit("this is a folder or is read-only", "Choose another name.")
            path.open("r+b").close()
        # Excel and LibreOffice mark a file that they have open with one of these.
        for lock in (path.with_name(f"~${path.name}"), path.with_name(f".~lock.{path.name}#")):
            if lock.exists():
                raise unfit(
                    "this is open in another program",
                    f"Close it. If it is not open, delete {lock.name}.",
                )
        if not path.parent.is_dir():
            raise unfit("its folder does not exist", "Make the folder first.")
        probe = _beside(path)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


def write_whole(path: Path, content: bytes | Iterable[bytes]) -> None:
    """The content may come in pieces, so that it is never all in memory."""
    target = path.resolve()  # through a link, so that the link stays one
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        draft.unlink(missing_ok=True)


def write_new(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write all the files, unless any of them is already there."""
    paths = [folder / name for name in files]
    try:
        refuse(
            Problem("this file exists, so nothing was written", "Choose another folder.", str(path))
            for path in paths
            if path.exists() or path.is_symlink()
        )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from error
    for path in paths:
        write_whole(path, files[path.name])
    return paths


def _beside(path: Path) -> Path:
    return path.with_name(f".almplan-{uuid.uuid4().hex}.tmp")


def _unwritable(path: Path, error: OSError) -> InputError:
    fix = "Close it if it is open in another program, or choose another place."
    return refusal(f"this cannot be written ({error.strerror})", fix, str(path))
