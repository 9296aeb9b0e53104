"""`cached_property`, for objects that are worked on in several threads."""

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11's has one lock for every instance of a class, so that two blocks of positions
        would wait for each other, or for ever. Later versions have none."""

        def __init__(self, function):
            super().__init__(function)
            self.lock = nullcontext()
