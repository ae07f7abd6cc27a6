"""Fills a result folder all at once, so that a failed run leaves nothing that passes for a result."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from controller.errors import GreensplitError

_PARTIAL = ".partial-"


@contextmanager
def filling(folder: Path, marker: str, protected: Collection[Path] = (), stale: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` on success, `marker` last. An earlier result stays until then.

    The `stale` files go with the earlier result. No `protected` file is ever replaced.
    """
    folder, created = folder.absolute(), not folder.exists()
    keep = {path.resolve() for path in protected}
    earlier = {path for name in stale if (path := (folder / name).resolve()).is_relative_to(folder.resolve())} - keep
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _sweep(folder)
        scratch = Path(tempfile.mkdtemp(prefix=f"{_PARTIAL}{os.getpid()}-", dir=folder))
    except OSError as error:
        raise GreensplitError(f"cannot write to {folder}: {error.strerror}. Choose another --out.") from error
    try:
        yield scratch
        files = sorted(
            (p.relative_to(scratch) for p in scratch.rglob("*") if p.is_file()),
            key=lambda p: str(p) == marker,
        )
        _refuse_overwriting([folder / name for name in files], keep)
        for path in (folder / marker, *earlier):
            path.unlink(missing_ok=True)
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).replace(folder / name)
    except OSError as error:
        where = error.filename or folder
        raise GreensplitError(
            f"cannot write {where}: {error.strerror}. Close it or free some space, or choose another --out."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if created:
            with suppress(OSError):
                folder.rmdir()  # Only if it is still empty.


def _refuse_overwriting(paths: list[Path], keep: set[Path]) -> None:
    for path in paths:
        if path.resolve() in keep:
            raise GreensplitError(f"{path} is one of the inputs, and would be overwritten. Choose another --out.")


def _sweep(folder: Path) -> None:
    """Remove what killed runs left behind."""
    for scratch in folder.glob(f"{_PARTIAL}*-*"):
        if (owner := scratch.name.split("-")[1]).isdecimal() and len(owner) < 10 and not psutil.pid_exists(int(owner)):
            shutil.rmtree(scratch, ignore_errors=True)
