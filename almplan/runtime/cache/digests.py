"""Keys: a digest of some values, and of the code that works on them."""

import dataclasses
import datetime
import hashlib
import platform
import sys
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.introspect import opt_func_info
from numpy.typing import NDArray
from pydantic import BaseModel

from almplan.domain.book import is_uniform
from almplan.domain.version import IMPORTED_AT, VERSION
from almplan.runtime.cache.entries import Bytes

# By class, the fields that are known not to matter. Every other field does.
LeftOut = Mapping[type, Collection[str]]

_PACKAGE = Path(__file__).parents[2]
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pandas")


def digest(value: object, left_out: LeftOut) -> str:
    """Raises TypeError for a kind of value that it cannot see the whole of."""
    found = hashlib.sha256()
    for piece in _pieces(value, left_out):
        found.update(len(piece).to_bytes(8, "little"))
        found.update(piece)
    return found.hexdigest()


def _pieces(value: Any, left_out: LeftOut) -> Iterator[Bytes]:
    kind = type(value)
    if value is None or isinstance(value, str | int | float | datetime.date | np.generic):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield from _array_pieces(value, left_out)
    elif isinstance(value, tuple | list):
        yield b"[%d" % len(value)
        for each in value:
            yield from _pieces(each, left_out)
    elif isinstance(value, Mapping):
        yield b"{"
        yield from _pieces(list(value.items()), left_out)
    else:
        fields = _fields(value, left_out)
        names = [name for name in fields if name not in left_out.get(kind, ())]
        yield f"{kind.__qualname__}{names}".encode()
        yield from _pieces([fields[name] for name in names], left_out)


def _fields(value: Any, left_out: LeftOut) -> dict[str, Any]:
    """A setting comes with whether it was given. A table may be given just for a key that is left out."""
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if not isinstance(value, BaseModel):
        raise TypeError(f"a {type(value).__qualname__} cannot be part of a cache's key")
    return {
        name: (each, name in value.model_fields_set and type(each) not in left_out)
        for name, each in value
    } | (value.__pydantic_private__ or {})


def _array_pieces(values: NDArray[Any], left_out: LeftOut) -> Iterator[Bytes]:
    yield f"<{values.dtype.str}{values.shape}".encode()
    flat = values[:1] if is_uniform(values) else values.ravel()
    if values.dtype == object:
        flat, distinct = pd.factorize(flat, use_na_sentinel=False)
        yield from _pieces(list(distinct), left_out)
    yield np.ascontiguousarray(flat).view(np.uint8).data


@cache
def code_digest() -> str:
    """The product's source, its libraries, and the kind of processor that they round on."""
    source = {
        path.relative_to(_PACKAGE).as_posix(): np.fromfile(path, np.uint8) for path in _source()
    }
    processor = platform.machine(), opt_func_info("^exp$")
    return digest([VERSION, source, sys.version, [*map(_version, _LIBRARIES)], processor], {})


def is_code_as_imported() -> bool:
    """After an edit or an upgrade, what a running process computes is not what the files would."""
    try:
        times = [path.stat().st_mtime for path in _source()]
    except OSError:
        return False
    return bool(times) and max(times) < IMPORTED_AT


@cache
def _source() -> list[Path]:
    return sorted(_PACKAGE.rglob("*.py"))


def _version(library: str) -> str:
    """Of the one that is running, or else of the one that would. Importing Numba is slow."""
    from importlib.metadata import version  # slow to import

    return str(sys.modules[library].__version__) if library in sys.modules else version(library)
