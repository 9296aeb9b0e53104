"""Compiling kernels."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, overload

from almplan.runtime import lanes
from almplan.runtime.streams import say

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Enough freedom to vectorise a sum, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
# Unless it is inlined, a helper's sums run in one order when fresh and another once cached.
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "forceinline": True}
_UNCOUNTED = {"_nrt": False}


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile on first use, and keep the result on disk."""
    function.__qualname__ += f"_{_helpers_stamp(function):x}"  # which names its cache
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Kernel, numba.njit(**_OPTIONS, **options)(function))


def in_place(function: Kernel) -> Kernel:
    """As `compiled`, for a helper that makes no array. It need not count references to those that it
    is handed, which in an inner loop takes longer than the arithmetic."""
    return compiled(function, **_UNCOUNTED)


def chosen_by_type(stub: Callable[..., Any]) -> Callable[[Kernel], Kernel]:
    """Decorates a function that takes the types of a kernel's call to `stub`, and returns the
    function to compile `in_place` of it."""
    options = _OPTIONS | _UNCOUNTED
    return cast(Callable[[Kernel], Kernel], overload(stub, jit_options=options, strict=False))


def _helpers_stamp(function: Callable[..., Any]) -> int:
    """Numba sees a change to a kernel's own file, but not to that of a helper that it imports."""
    helpers = filter(is_jitted, function.__globals__.values())
    files = {__file__, lanes.__file__, *(helper.py_func.__code__.co_filename for helper in helpers)}
    others = sorted(files - {function.__code__.co_filename})
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in others))


class _SaysWhenCompiling(event.Listener):  # type: ignore[misc]
    has_said = False

    def on_start(self, started: Any) -> None:
        if not self.has_said and started.data["dispatcher"].__module__.startswith("almplan."):
            self.has_said = True
            say("Compiling the valuation kernels. Later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _SaysWhenCompiling())
