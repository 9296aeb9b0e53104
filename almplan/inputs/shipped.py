"""The models and scenarios that come with almplan."""

import shutil
from pathlib import Path

from almplan.domain.errors import InputError, Problem, refuse, suggest

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries them inside the package. A checkout has them beside it.
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent


def shipped_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_ROOT.glob("models/*.toml"))}


def shipped_scenarios() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_ROOT.glob("scenarios/*/scenario.toml"))}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a shipped scenario's files into the folder, unless any of them is already there."""
    examples = shipped_scenarios()
    if name not in examples:
        raise InputError(Problem("there is no such example", suggest(name, examples), value=name))
    copies = {folder / path.name: path for path in sorted(examples[name].parent.iterdir())}
    refuse(
        Problem("this file exists, so nothing was written", "Choose another folder.", str(copy))
        for copy in copies
        if copy.exists() or copy.is_symlink()
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            shutil.copyfile(original, copy)
    except OSError as error:
        cause = f"cannot write here ({error.strerror})"
        raise InputError(Problem(cause, "Choose another folder.", str(folder))) from error
    return list(copies)
