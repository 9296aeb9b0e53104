"""An entry as a file: a mark, a checksum, a JSON header and plain arrays. Nothing in it can run."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Bytes = bytes | memoryview

_MARK = b"almplan cache 1\n"
_BODY = len(_MARK) + hashlib.sha256().digest_size
_WORD = 8  # bytes in the header's length, and in each number


class Entry(NamedTuple):
    facts: Any  # whatever JSON can hold
    arrays: Sequence[NDArray[Any]]


def encoded(key: str, entry: Entry) -> list[Bytes]:
    """The file in pieces, so that no array is copied."""
    layout = [(each.dtype.str, each.shape) for each in entry.arrays]
    header = json.dumps([entry.facts, layout]).encode()
    header += b" " * (-len(header) % _WORD)
    body: list[Bytes] = [len(header).to_bytes(_WORD, "little"), header]
    body += [each.ravel().view(np.uint8).data for each in entry.arrays]
    return [_MARK, _checksum(key, body), *body]


def decoded(key: str, content: memoryview) -> Entry | None:
    """None unless this is just what was written under that key."""
    body = content[_BODY:]
    if content[:_BODY] != _MARK + _checksum(key, [body]):
        return None
    start = _WORD + int.from_bytes(body[:_WORD], "little")
    facts, layout = json.loads(bytes(body[_WORD:start]))
    arrays = []
    for dtype, shape in layout:
        arrays.append(np.frombuffer(body, dtype, prod(shape), start).reshape(shape))
        start += arrays[-1].nbytes
    return Entry(facts, arrays)


def _checksum(key: str, pieces: Iterable[Bytes]) -> bytes:
    checksum = hashlib.sha256(key.encode())
    for piece in pieces:
        checksum.update(piece)
    return checksum.digest()
