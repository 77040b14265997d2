"""Opening netCDF files safely: one thread at a time, with errors that name the file."""

import errno
import fcntl
import mmap
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import netCDF4
import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files import classic, reuse
from goesr.framework.simd.arrays import Array

# The netCDF C library is not thread-safe, even across different files.
LIBRARY_LOCK = threading.RLock()
_MOST_KEPT_OPEN = 32


class _Kept(NamedTuple):
    dataset: Any
    version: tuple[int, ...]


_kept: dict[Path, _Kept] = {}  # the one that was used last comes last


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """The system's errors keep their own words, since they may pass. The libraries' mean damage."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        number = getattr(error, "errno", None) or 0  # netCDF's own are negative
        if number > 0 and number != errno.EINVAL:
            raise InputError(f"{path}: {os.strerror(number)}") from error
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: truncated or damaged ({cause}); fetch it again") from error


def _can_lock(file: BinaryIO, path: Path) -> bool:
    """HDF5 locks a file while it writes. What it has not yet written would be read as missing."""
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{path}: unable to lock it, since a program has it open for writing; run again when that is done"
        ) from None
    except OSError:
        return False
    return True


def _dataset(path: Path) -> Any:
    with path.open("rb") as file:
        classic.require_whole(file, path)
        can_lock = _can_lock(file, path)
        try:
            return netCDF4.Dataset(path)
        except OSError:
            if can_lock or not path.stat().st_size:
                raise
        # On a file system without locks, HDF5 still opens what it takes for memory.
        return netCDF4.Dataset(path.name, memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _taken(path: Path) -> _Kept:
    """The dataset that was kept, unless the file has changed since; else a new one."""
    status = path.stat()
    version = (status.st_ino, status.st_size, status.st_mtime_ns)
    if path in _kept and _kept[path].version == version:
        return _kept.pop(path)
    close_kept(path)  # HDF5 would answer from what it remembers of that one
    return _Kept(_dataset(path), version)


def _keep(path: Path, opened: _Kept) -> None:
    close_kept(path)
    _kept[path] = opened
    if len(_kept) > _MOST_KEPT_OPEN:
        close_kept(next(iter(_kept)))


@contextmanager
def open_netcdf(path: Path, again_soon: bool = False) -> Iterator[Any]:
    """A file that is wanted `again_soon` stays open for that, within `reuse.reusing`.

    After that use it is closed with the innermost such stretch, so that no product waits for the closing.
    """
    path = Path(path)
    with LIBRARY_LOCK, blaming(path):
        was_kept, opened = path in _kept, _taken(path)
        with ExitStack() as stack:
            stack.enter_context(opened.dataset)
            if was_kept:
                opened.dataset.set_auto_maskandscale(True)
            yield opened.dataset
            if (again_soon or was_kept) and reuse.afterwards(partial(close_kept, path)):
                stack.pop_all()
                _keep(path, opened)


@contextmanager
def kept_open(path: Path) -> Iterator[Any]:
    """For many small reads: the file stays open until `close_kept`, or until many others are."""
    with LIBRARY_LOCK, blaming(path):
        _keep(path, opened := _taken(path))
        yield opened.dataset


def close_kept(path: Path) -> None:
    with LIBRARY_LOCK:
        if path in _kept:
            _kept.pop(path).dataset.close()


def floats(values: Any, dtype: Any = np.float32) -> Array:
    """What netCDF4 read, as plain floats with NaN for the masked values."""
    return np.ma.filled(np.ma.asarray(values).astype(dtype), np.nan)
