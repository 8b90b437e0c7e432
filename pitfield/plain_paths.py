"""Paths of ASCII alone, for netCDF. On Windows it cannot open others (netcdf4-python, no. 1482)."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def for_reading(path: Path, *, until_exit: bool = False) -> Iterator[Path]:
    """A file that is read as needed must stay there `until_exit`."""
    with _stand_in(path, until_exit) as plain:
        if not plain.exists() and plain != path:
            shutil.copyfile(path, plain)
        yield plain


@contextmanager
def for_writing(path: Path) -> Iterator[Path]:
    with _stand_in(path, until_exit=False) as plain:
        yield plain
        if plain != path and not plain.is_symlink():
            shutil.copyfile(plain, path)


@contextmanager
def _stand_in(path: Path, until_exit: bool) -> Iterator[Path]:
    """A link to the file, or where links are not allowed a place for a copy."""
    if str(path.absolute()).isascii() or (folder := _plain_folder()) is None:
        yield path
        return
    plain = folder / "plain.nc"
    with suppress(OSError):
        plain.symlink_to(path.absolute())
    try:
        yield plain
    finally:
        if until_exit:
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
        else:
            shutil.rmtree(folder, ignore_errors=True)


def _plain_folder() -> Path | None:
    """On Windows the temporary folder holds the user's name, which may be the trouble."""
    for parent in (tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "PROGRAMDATA"))):
        if parent and parent.isascii():
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="pitfield-", dir=parent))
    return None
