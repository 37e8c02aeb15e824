import errno
import os
from pathlib import Path

import pytest

from reviewer.errors import CancelledError, InputError
from reviewer.files import atomic_write


@pytest.fixture
def target(tmp_path):
    path = tmp_path / "results.xlsx"
    path.write_text("old")
    return path


def write(path, *, then=lambda: None, **options):
    with atomic_write(path, **options) as partial:
        partial.write_text("new")
        then()


def raiser(error):
    def fail(*arguments):
        raise error

    return fail


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_the_name_changes_hands_only_when_the_file_is_complete(target):
    seen = []
    write(target, then=lambda: seen.append(target.read_text()))
    assert seen == ["old"]
    assert contents(target.parent) == {"results.xlsx": "new"}


def test_a_cancelled_write_leaves_the_old_file_and_nothing_else(target):
    with pytest.raises(CancelledError):
        write(target, then=raiser(CancelledError()))
    assert contents(target.parent) == {"results.xlsx": "old"}


def test_a_full_disk_is_named(target):
    with pytest.raises(InputError, match=r"results\.xlsx could not be written: the disk is full"):
        write(target, then=raiser(OSError(errno.ENOSPC, "No space left on device")))
    assert contents(target.parent) == {"results.xlsx": "old"}


def test_a_target_that_is_open_in_excel_is_named(target, monkeypatch):
    monkeypatch.setattr(Path, "replace", raiser(PermissionError(errno.EACCES, "Access is denied")))
    with pytest.raises(InputError, match="open in another program, such as Excel"):
        write(target)
    assert contents(target.parent) == {"results.xlsx": "old"}


def test_a_read_only_target_is_not_replaced(target):
    target.chmod(0o444)
    with pytest.raises(InputError, match="is read-only"):
        write(target)
    assert contents(target.parent) == {"results.xlsx": "old"}


def test_a_folder_as_target_and_a_missing_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write(tmp_path)
    with pytest.raises(InputError, match="gone does not exist"):
        write(tmp_path / "gone" / "results.xlsx")


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_taken_meanwhile_is_not_replaced(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", raiser(PermissionError(errno.EPERM, "Not permitted")))
    write(tmp_path / "free", replace=False)
    with pytest.raises(InputError, match="already exists"):
        write(tmp_path / "b", replace=False, then=lambda: (tmp_path / "b").write_text("theirs"))
    assert contents(tmp_path) == {"free": "new", "b": "theirs"}


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links and Unix permissions")
def test_a_link_and_the_permissions_of_its_file_are_kept(target):
    target.chmod(0o600)
    link = target.with_name("link.xlsx")
    link.symlink_to(target)
    write(link)
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_what_a_killed_program_left_a_day_ago_is_cleared_away(target):
    abandoned, fresh = "~s01.capno.0123abcd.partial", "~s02.capno.0123abcd.partial"
    others = ["~notes.partial", "film.0123abcd.partial"]
    for name in (abandoned, fresh, *others):
        target.with_name(name).touch()
        moment_s = target.stat().st_mtime - 3600 * (23 if name == fresh else 25)
        os.utime(target.with_name(name), (moment_s, moment_s))
    write(target)
    assert {path.name for path in target.parent.iterdir()} == {target.name, fresh, *others}
