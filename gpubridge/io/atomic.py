"""Files that are written whole or not at all."""

import contextlib
import glob
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gpubridge.errors import InputError


def check_writable(path: Path) -> None:
    """Fail before a long run rather than after it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"can't write {path}: it is a folder")
    if not folder.is_dir():
        raise InputError(f"can't write {path}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"can't write {path}: no permission to write in {folder}")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on disk."""
    target = path.resolve()  # through a link, not over it
    if target.exists() and not target.is_file():
        raise InputError(f"can't write {path}: it is not a regular file")
    scratch = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.partial")
    try:
        with scratch.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete the scratch files of writers that were killed."""
    target = path.resolve()
    for scratch in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.partial"):
        with contextlib.suppress(OSError):
            scratch.unlink()
