"""What a workbench adds to the end of a file: cut off, damaged, and from two writers."""

import errno
import os
import shutil
from pathlib import Path

import pytest
import xarray as xr

import nmrwidgets as nw
from tests.session.fits import assert_same_fit, fitted, labels
from tests.session.test_nothing_is_lost import writer


def add(session, label, seed=0):
    with session._store.changing(whole=False):
        session.append(fitted(seed), label)


def table_labels(path):
    return list(dict.fromkeys(xr.load_dataset(path)["label"].values))


@pytest.fixture
def ends(path):
    """The size of the file with one fit in its table, and after each of two changes."""
    session, sizes = nw.Session(path), []
    for seed, label in enumerate("abc"):
        add(session, label, seed)
        sizes.append(path.stat().st_size)
    return sizes


def test_a_change_leaves_the_bytes_before_it_and_saving_puts_it_in_the_table(path, ends):
    before, session = path.read_bytes(), nw.Session(path)
    add(session, "d")
    assert path.read_bytes().startswith(before) and path.stat().st_size < len(before) + 3000
    assert (labels(nw.Session(path)), table_labels(path)) == (list("abcd"), ["a"])
    assert_same_fit(nw.Session(path)[2], fitted(2))
    session.save()
    assert table_labels(path) == list("abcd")


@pytest.mark.parametrize("padded", [False, True])
def test_a_write_that_is_cut_off_anywhere_costs_only_itself(path, ends, padded):
    """After a power cut, a file may have its new size and zeros for the new bytes."""
    whole, (_, start, stop) = path.read_bytes(), ends
    for cut in [*range(start, start + 60, 3), *range(start + 60, stop, 2003), stop - 1]:
        path.write_bytes(whole[:cut].ljust(stop * padded, b"\0"))
        assert labels(nw.Session(path)) == ["a", "b"]
    session = nw.Session(path)
    add(session, "after")
    add(session, "later", 2)
    assert labels(nw.Session(path)) == ["a", "b", "after", "later"]


@pytest.mark.parametrize("offset", [0, 9, 17, 22, 40, 100, 5000])
def test_damage_before_the_last_change_is_refused(path, ends, offset):
    content = bytearray(path.read_bytes())
    content[ends[0] + offset] ^= 1
    path.write_bytes(content)
    with pytest.raises(nw.InputError, match="damaged"):
        nw.Session(path)


def test_a_full_disk_leaves_the_file_as_it_was(path, ends, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    session, content = nw.Session(path), path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No fit is lost"):
            add(session, "kept")
    assert path.read_bytes() == content
    add(session, "next")
    assert labels(nw.Session(path)) == [*"abc", "kept", "next"]


@pytest.mark.parametrize("fate", ["deleted", "put back", "cut off", "written whole"])
def test_a_file_that_changes_under_a_writer_gets_all_again(path, ends, fate):
    session = nw.Session(path)
    if fate == "deleted":
        path.unlink()
    elif fate == "written whole":
        nw.Session(path).save()
    else:
        os.truncate(path, ends[0] + 50 * (fate == "cut off"))
    add(session, "d")
    assert labels(nw.Session(path)) == list("abcd")


def test_an_earlier_format_is_raised_before_it_gets_changes(path):
    shutil.copy(Path(__file__).with_name("version-1.nc"), path)
    add(nw.Session(path), "new")
    assert xr.load_dataset(path).attrs["format_version"] == 3 and table_labels(path)[-1] == "new"


@pytest.mark.slow
def test_two_writers_that_are_killed_lose_nothing_that_they_acknowledged(path, ends):
    code = """
print("ready", flush=True)
name = input()
for number in range(10_000):
    with session._store.changing(whole=number % 7 == 6):
        session.append(result, f"{name}{number}")
    print(f"{name}{number}", flush=True)
"""
    with writer(path, code) as first, writer(path, code) as second:
        try:
            assert first.stdout.readline() == second.stdout.readline() == "ready\n"
            print("x", file=first.stdin, flush=True)
            print("y", file=second.stdin, flush=True)
            saved = [first.stdout.readline().strip() for _ in range(12)]
            first.kill()
            saved += [second.stdout.readline().strip() for _ in range(12)]
        finally:
            first.kill()
            second.kill()
        saved += first.stdout.read().split() + second.stdout.read().split()
    found = labels(nw.Session(path))
    assert {*"abc", *saved} <= set(found) and len(found) == len(set(found)) <= len(saved) + 5
