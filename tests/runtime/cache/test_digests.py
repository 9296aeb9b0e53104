"""Values that differ have keys that differ, and so has code."""

import datetime
import os
import time

import numpy as np
import pytest

from almplan.domain.listed import Entry, Listed
from almplan.domain.vendor_flows import VendorFlows
from almplan.runtime.cache import digests
from almplan.runtime.cache.digests import code_digest, digest, is_code_as_imported


def cells(*values):
    return np.array(values, dtype=object)


def values():
    one, other = np.ones(2), np.array([1, np.nextafter(1, 2)])
    return [
        *(None, "None", "", 0, 0.0, -0.0, False, "0", datetime.date(2022, 1, 1), "2022-01-01"),
        *(["ab", "c"], ["a", "bc"], [["a"], "b"], [["a", "b"]], {"a": "b"}, {"b": "a"}, [], {}),
        *(one, other, one[None], one.view(np.int64), np.broadcast_to(1.0, 3), np.broadcast_to(2.0, 3)),
        *(cells("a", "b", "a"), cells("a", "b", "b"), cells("b", "a", "b")),
        *(cells("", Listed((Entry(1.0, None, each),), "1y:1")) for each in other),
        *(cells("", VendorFlows(("0",), one, one, each)) for each in (one, other)),
    ]  # fmt: skip


def test_each_value_has_a_digest_of_its_own():
    first, second = ([digest(each, {}) for each in values()] for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)


@pytest.mark.parametrize("value", [object(), lambda: 1, {1, 2}])
def test_what_cannot_be_seen_whole_is_refused(value):
    with pytest.raises(TypeError):
        digest([value], {})


def test_the_code_is_in_the_key(monkeypatch, tmp_path):
    source = tmp_path / "kernel.py"
    source.write_text("RATE = 1")
    monkeypatch.setattr(digests, "_PACKAGE", tmp_path)
    monkeypatch.setattr(digests, "_source", lambda: [source])
    found = [code_digest.__wrapped__()]
    source.write_text("RATE = 2")
    found.append(code_digest.__wrapped__())
    monkeypatch.setattr(digests, "VERSION", "9")
    found.append(code_digest.__wrapped__())
    monkeypatch.setattr(np, "__version__", "9")
    found.append(code_digest.__wrapped__())
    assert len(set(found)) == 4

    assert not is_code_as_imported()
    os.utime(source, (time.time() - 86_400,) * 2)
    assert is_code_as_imported()
