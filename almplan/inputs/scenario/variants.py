"""A scenario file that is another scenario with some changes: `based_on`, and `[changes]`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from almplan.domain.errors import Problem, refusal, refuse
from almplan.domain.scenario import Source
from almplan.domain.version import FORMAT
from almplan.inputs.scenario.overrides import dotted, from_anywhere
from almplan.inputs.scenario.shipped import shipped_scenarios

BASE = "based_on"
_REMOVED = "none"  # as in `--set`, since TOML has no null


def read_variant(
    document: Mapping[str, Any], folder: Path, file: str
) -> tuple[Path, dict[str, Any]]:
    """The scenario that it is based on, and its overrides."""
    fix = f"Put it under [changes], or remove `{BASE}`."
    refuse(
        Problem("a scenario that is based on another holds only changes", fix, file, key=key)
        for key in document
        if key not in ("format", BASE, "changes")
    )
    base, changes = document[BASE], document.get("changes", {})
    if not isinstance(base, str):
        raise refusal("this must name a scenario", "Write its path in quotes.", file, key=BASE)
    if not isinstance(changes, dict):
        raise refusal("this must be a table", "Start it with [changes].", file, key="changes")
    is_shipped = base in shipped_scenarios() and not (folder / base).exists()
    overrides = {
        key: None if value == _REMOVED else from_anywhere(key, value, folder)
        for key, value in dotted(changes)
    }
    return Path(base) if is_shipped else folder / base, overrides


def variant_text(source: Source, more: Mapping[str, Any], comment: str) -> str:
    """For a scenario that was read from a file: its overrides and these, as a file that works anywhere."""
    import tomli_w  # comes with the page, which is all that writes one

    shipped = shipped_scenarios().get(source.label)
    is_shipped = shipped is not None and shipped.parent == source.folder
    filed = dict(dotted(source.filed))
    changes = {
        key: _REMOVED if value is None else from_anywhere(key, value, Path())
        for key, value in {**source.overrides, **more}.items()
        # One override may have removed what only another had added.
        if value is not None
        or any(f"{each}.".startswith(f"{key}.") for each in filed)
        or key.startswith("positions.")
    }
    base = source.label if is_shipped else str(Path(source.label).absolute())
    return f"# {comment}\n" + tomli_w.dumps({"format": FORMAT, BASE: base, "changes": changes})
