"""The cache's folder and files, whatever has happened to them."""

import errno
import os
import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import almplan
from almplan.runtime.cache import store as storage
from almplan.runtime.cache.entries import Entry
from almplan.runtime.cache.store import Store

A, B, C, D = (letter * 64 for letter in "abcd")
ENTRY = Entry(
    {"名": [1, 2]}, [np.array([[1.5, np.nan], [-0.0, np.inf]]).T, np.empty(0), np.arange(3)]
)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "user" / "cache")


def kept(store):
    return sorted(path.name[0] for path in store.folder.glob("*.almplan"))


def test_an_entry_comes_back_bit_for_bit_and_is_private(store):
    assert store.load(A) is None
    assert not store.folder.exists()
    store.save(A, ENTRY)
    facts, arrays = store.load(A)
    assert facts == ENTRY.facts
    for ours, theirs in zip(arrays, ENTRY.arrays, strict=True):
        assert (ours.dtype, ours.shape, ours.tobytes()) == (
            theirs.dtype,
            theirs.shape,
            theirs.tobytes(),
        )
    assert [path.stat().st_mode & 0o777 for path in (store.folder, *store.folder.iterdir())] == [
        0o700,
        0o600,
    ]


def test_any_damage_is_a_miss_and_is_replaced(store):
    store.save(B, ENTRY)
    store.save(A, ENTRY)
    path = store.folder / f"{A}.almplan"
    whole = path.read_bytes()
    damaged = [whole[:end] for end in range(len(whole))]
    damaged += [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    damaged += [whole + b"\0", pickle.dumps(ENTRY), (store.folder / f"{B}.almplan").read_bytes()]
    for content in damaged:
        path.write_bytes(content)
        assert store.load(A) is None
    store.save(A, ENTRY)
    assert path.read_bytes() == whole


def test_a_pipe_or_a_link_under_an_entrys_name_is_not_opened(store, tmp_path):
    store.save(A, ENTRY)
    (store.folder / f"{A}.almplan").rename(tmp_path / "elsewhere")
    (store.folder / f"{A}.almplan").symlink_to(tmp_path / "elsewhere")
    os.mkfifo(store.folder / f"{B}.almplan", 0o600)
    assert (store.load(A), store.load(B)) == (None, None)


def test_the_least_recently_used_goes_first_and_only_ours(store, monkeypatch):
    monkeypatch.setattr(storage, "MOST_BYTES", 3_000_000)
    for key in (A, B, C):
        store.save(key, ENTRY)
    theirs = ["notes.txt", "old.almplan.bak", "x.tmp"]
    abandoned, under_way = f"{A}.almplan.x1.tmp", f"{B}.almplan.x2.tmp"
    for name in (*theirs, abandoned, under_way):
        (store.folder / name).touch()
    for age, name in enumerate([*(f"{key}.almplan" for key in (C, B, A)), abandoned, *theirs]):
        os.utime(store.folder / name, (time.time() - 7200 - age,) * 2)
    store.load(A)
    store.save(D, ENTRY)
    left = {path.name for path in store.folder.iterdir()}
    assert left == {*theirs, under_way, *(f"{key}.almplan" for key in (A, C, D))}
    store.save(B, Entry(None, [np.zeros(400_000)]))  # beyond the bound
    assert kept(store) == ["a", "c", "d"]
    store.save(B, Entry(None, [np.zeros(300_000)]))
    assert kept(store) == ["b"]


@pytest.mark.parametrize("fault", ["group", "everyone", "owner"])
def test_a_folder_that_is_not_private_is_not_used(store, fault, monkeypatch, capsys):
    store.save(A, ENTRY)
    if fault == "owner":
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    else:
        store.folder.chmod(0o770 if fault == "group" else 0o1777)
    store.save(B, ENTRY)
    store.save(C, ENTRY)
    assert (store.load(A), kept(store)) == (None, ["a"])
    assert capsys.readouterr().err.count("someone else") == 1


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_fault_of_the_disk_is_told_once_and_leaves_nothing(store, code, monkeypatch, capsys):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "replace", fail)
    store.save(A, ENTRY)
    store.save(B, ENTRY)
    assert list(store.folder.iterdir()) == []
    assert capsys.readouterr().err.count(os.strerror(code)) == 1


def test_runs_at_once_see_a_whole_entry_or_none(store, monkeypatch, capsys):
    monkeypatch.setattr(storage, "MOST_BYTES", 2_000_000)

    def use(number):
        key = (A, B, C)[number % 3]
        store.save(key, Entry(number, [np.full(20_000, number)]))
        return store.load(key)

    with ThreadPoolExecutor(4) as pool:
        found = list(filter(None, pool.map(use, range(90))))
    assert found
    assert all((arrays[0] == number).all() for number, arrays in found)
    assert len(list(store.folder.iterdir())) <= 2
    assert capsys.readouterr().err == ""


def test_the_setting_chooses_the_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    for setting, folder in {"": "xdg/almplan", "./here": "here", "~/mine": "home/mine"}.items():
        monkeypatch.setenv("ALMPLAN_CACHE", setting)
        assert Store.chosen() == Store(tmp_path / folder)
    monkeypatch.setenv("ALMPLAN_CACHE", "OFF")
    assert Store.chosen() is None


@pytest.mark.parametrize("word", ["0", "false", "no", "none", "on", "1"])
def test_a_word_is_no_folder(word, monkeypatch):
    monkeypatch.setenv("ALMPLAN_CACHE", word)
    with pytest.raises(almplan.InputError, match=r"ALMPLAN_CACHE.*Write `off`"):
        Store.chosen()


def test_a_clusters_worker_keeps_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("ALMPLAN_CACHE", str(tmp_path))
    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace(get_worker=object))
    assert Store.chosen() is None
