"""Having glibc keep freed memory.

Otherwise each temporary array is paged in afresh, which costs more than the arithmetic on it.
"""

import ctypes
import platform

_TRIMMED_FROM, _MAPPED_FROM, _ARENAS = -1, -3, -8  # options of mallopt


def keep_in_own_process() -> None:
    """NumPy allocates under the interpreter's lock, so threads may as well share one arena."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in (_ARENAS, 1), (_MAPPED_FROM, 2**25), (_TRIMMED_FROM, 2**30):
            ctypes.CDLL(None).mallopt(option, value)


def keep_in_callers_process() -> None:
    """Its settings are left alone: freeing one large block tells glibc to reuse smaller ones."""
    import numpy as np  # not before the command has chosen the threads of BLAS

    np.empty(30_000_000, np.uint8)
