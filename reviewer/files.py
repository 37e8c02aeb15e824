"""Writes a file so that it is either complete or absent, and explains why a write failed."""

import errno
import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from reviewer.errors import InputError

SESSION_SUFFIX = ".capno"
PARTIAL_SUFFIX = ".partial"
_PARTIAL_NAME = re.compile(rf"~.+\.[0-9a-f]{{8}}{re.escape(PARTIAL_SUFFIX)}")
_ABANDONED_AFTER_S = 24 * 3600  # a younger one may still be written, by another computer too
_WINDOWS_IN_USE = (32, 33)  # sharing and lock violations


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, replace: bool = True) -> Iterator[Path]:
    """Give an empty temporary file, which takes the name `path` once the block has finished.

    On any failure an existing file stays whole, and an OSError becomes an InputError. The
    temporary name has a suffix of its own, so tell a library the format that it is to write.
    """
    path = Path(path)
    try:
        if replace and (path.is_char_device() or path.is_fifo()):
            yield path  # such as /dev/null, which a rename would destroy
            return
        check_writable(path, replace=replace)
        target = Path(os.path.realpath(path))  # write through a link, and keep the link
        partial = target.with_name(f"~{target.name[:40]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
        partial.touch(exist_ok=False)
        try:
            _remove_abandoned(beside=partial)
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            if replace:
                with suppress(OSError):
                    shutil.copymode(target, partial)
                partial.replace(target)
            else:
                _rename_unless_taken(partial, target)
            _flush_folder(target.parent)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        raise InputError(explain_write_error(path, error)) from error


def check_writable(path: Path, *, replace: bool = True) -> None:
    """Refuse a target that cannot be written, so that no long work is done in vain."""
    try:
        if path.is_dir():
            raise IsADirectoryError
        if not path.parent.is_dir():
            raise FileNotFoundError
        if path.exists() and not replace:
            raise FileExistsError
        if path.exists() and is_read_only(path):
            raise InputError(
                f"{path.name} is read-only. Choose another name, or make the file writable."
            )
    except OSError as error:
        raise InputError(explain_write_error(path, error)) from error


def is_read_only(path: Path) -> bool:
    """Say whether writing is forbidden. A file marked read-only counts for an administrator too."""
    marked = not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    return marked or not os.access(path, os.W_OK)


def explain_write_error(path: Path, error: OSError) -> str:
    """Return a message that gives the cause of a failed write, and what the user can do."""
    if isinstance(error, FileExistsError):
        return f"{path.name} already exists, and is never replaced. Choose another name."
    if isinstance(error, IsADirectoryError):
        return f"{path} is a folder. Give the name of a file."
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        cause = f"the folder {path.parent} does not exist. Reconnect it, or choose another."
    elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cause = "the disk is full. Free some space, or choose another disk."
    elif getattr(error, "winerror", None) in _WINDOWS_IN_USE or error.errno == errno.EBUSY:
        cause = "it is open in another program, such as Excel. Close it there and try again."
    elif isinstance(error, PermissionError) and os.path.lexists(path):
        # Windows reports a file that Excel holds open as "access denied".
        cause = (
            "it is open in another program, such as Excel, or its folder is read-only. "
            "Close it there, or choose another folder."
        )
    elif isinstance(error, PermissionError) or error.errno == errno.EROFS:
        cause = f"the folder {path.parent} is read-only. Choose another folder."
    else:
        cause = f"{error.strerror or error}. Choose another name or folder."
    return f"{path.name} could not be written: {cause}"


def _remove_abandoned(*, beside: Path) -> None:
    """Delete the day-old temporary files that killed programs left in a folder.

    Their age is judged against the new file `beside`, because a shared drive's clock may differ
    from this computer's.
    """
    with suppress(OSError), os.scandir(beside.parent) as entries:
        before_s = beside.stat().st_mtime - _ABANDONED_AFTER_S
        for entry in entries:
            with suppress(OSError):
                if _PARTIAL_NAME.fullmatch(entry.name) and entry.stat().st_mtime < before_s:
                    Path(entry).unlink()


def _rename_unless_taken(source: Path, target: Path) -> None:
    try:
        os.link(source, target)  # unlike a rename, this fails if the name was taken meanwhile
    except OSError:
        if target.exists():
            raise FileExistsError from None
        source.rename(target)  # memory sticks and some shared drives have no links


def _flush_folder(folder: Path) -> None:
    """Make the new name survive a power cut. Windows neither needs nor allows this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
