"""Writes a file or folder whole, or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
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
        if target.is_dir():
            target.rename(old)
        try:
            draft.replace(target)
        except OSError:
            if old.exists():
                old.rename(target)
            raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
