"""Cached kernels load without Numba's compiler, which must still work when it is needed."""

import os
import subprocess
import sys

import numba
import pytest

from pitfield import jit

DRAWS = """
import sys
import numba
from pitfield.stochastic.streams import standard_normal, stream

print(standard_normal(stream(1), 3).tolist() == stream(1).standard_normal(3).tolist())
print("numba.np.arraymath" in sys.modules)
print(numba.njit(lambda count: sum(range(count)))(5))
"""


@pytest.mark.skipif(numba.version_info.short > jit._LAST_TRIED, reason="it loads in its own way")
def test_only_the_first_process_needs_the_compiler(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", DRAWS], env=environment, text=True).split()
        for _ in range(2)
    )
    assert first == ["True", "True", "10"]
    assert second == ["True", "False", "10"]
