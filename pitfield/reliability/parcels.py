"""Work on its way to a cluster, which each worker opens only if it would give the same result."""

import hashlib
import pickle
import sys
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pitfield.version import VERSION

MOST_AT_ONCE = 16  # runs that share a cluster
_LARGE = 20_000_000  # bytes
_small, _large = (lru_cache(kept)(pickle.loads) for kept in (MOST_AT_ONCE, 1))


class Parcel(NamedTuple):
    release: str
    python: str | None  # if it holds a user's function, which travels as bytecode
    contents: bytes


def packed(contents: object) -> Parcel:
    import cloudpickle  # which Dask brings, and which can send users' functions

    data = cloudpickle.dumps(contents)
    return Parcel(_release(), _python() if b"CodeType" in data else None, data)


def opened(parcel: Parcel) -> Any:
    """Checked for each task, since a worker may join at any time."""
    if parcel.release != _release():
        raise ImportError(f"a worker has pitfield {_release()}, and the client {parcel.release}")
    if parcel.python not in (None, _python()):
        raise ImportError(
            f"a worker has Python {_python()}, and cannot run your function from {parcel.python}"
        )
    return (_small if len(parcel.contents) < _LARGE else _large)(parcel.contents)


@cache
def _release() -> str:
    """With a digest of the source, since an edited copy keeps its version number."""
    texts = sorted(path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("*.py"))
    return f"{VERSION} ({hashlib.sha256(''.join(texts).encode()).hexdigest()[:8]})"


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"
