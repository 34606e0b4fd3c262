"""Writes a file or folder whole, or not at all."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mce.errors import InputError, Problem


def check_target(target: Path, force: bool, marker: str | None = None) -> None:
    """Refuse to overwrite. Even `force` replaces only a folder that holds the file `marker`."""

    def refuse(why: str) -> InputError:
        return InputError(Problem(why, file=str(target)))

    parent = next(folder for folder in target.absolute().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise refuse(f"cannot be written: {parent} is not a writable folder")
    if not target.exists():
        return
    if target.is_dir() != (marker is not None):
        raise refuse("is a folder, not a file" if target.is_dir() else "is a file, not a folder")
    if marker is not None:
        if not any(target.iterdir()):
            return
        if not (target / marker).exists():
            raise refuse("holds other files; name a new or empty folder")
    if not force:
        raise refuse("already exists; name another place, or pass --force to replace it")


@contextmanager
def replacing(target: Path, force: bool, marker: str | None = None) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` if the block ends well.

    With `marker`, the target is a folder: see `check_target`.
    """
    check_target(target, force, marker)
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=f".{target.name}.", dir=target.parent))
    try:
        draft, old = scratch / target.name, scratch / f"{target.name}.old"
        if marker is not None:
            draft.mkdir()
        yield draft
        for file in draft.rglob("*") if marker else [draft]:
            if file.is_file():
                _flush(file)
        if target.is_dir():
            with held(target):
                target.rename(old)
        try:
            draft.replace(target)
        except OSError:
            if old.exists():
                old.rename(target)
            raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _flush(file: Path) -> None:
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())


def write_whole(target: Path, pieces: Iterable[bytes]) -> None:
    """Replace one file. The draft's name starts with a dot, so Parquet readers pass over it."""
    draft = target.with_name(f".{target.name}.draft")
    try:
        with draft.open("wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lets go when the process ends, however it ends.

    Windows and some network file systems cannot lock a folder, and go without.
    """
    if sys.platform == "win32" or not folder.is_dir():
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(Problem("another run is writing here", str(folder))) from None
        except OSError:
            pass
        yield
    finally:
        os.close(descriptor)
