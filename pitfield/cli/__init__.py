"""The `pitfield` command: parse, call, print."""

import codecs
import gc
import os
import sys
import unicodedata
from typing import Any

from pitfield import memory
from pitfield.errors import InputError, PitfieldError

_SIGNS = {"±": "+/-", "×": "x", "·": "*", "−": "-", "≤": "<=", "≥": ">=", "µ": "u", "°": "deg"}


def _spelt(error: Any) -> tuple[str, int]:
    """For a sign that the console lacks: a Greek letter's name, or the nearest plain letters."""
    sign = error.object[error.start]
    if sign not in _SIGNS and (name := unicodedata.name(sign, "")).startswith("GREEK"):
        return name.partition(" LETTER ")[2].partition(" WITH ")[0].lower() or "?", error.start + 1
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _SIGNS.get(sign, plain or "?"), error.start + 1


def main() -> None:
    # The batches are the parallel loop, and idle BLAS threads would spin on the same cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(2_000_000)  # importing makes many objects and no garbage
    memory.keep_in_own_process()
    if not any(word.startswith("--scheduler") for word in sys.argv):
        # xarray and Pint would import Dask if it is installed, which is a tenth of a beam's time.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    codecs.register_error("pitfield_spelt", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="pitfield_spelt")  # not every console can show β

    from pitfield.cli.commands import app
    from pitfield.cli.terminal import complain
    from pitfield.reliability import forking

    forking.allow()
    try:
        app(prog_name="pitfield")
    except PitfieldError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        complain("There is not enough memory. Use fewer --threads, fewer years or longer elements.")
        sys.exit(1)
    finally:
        gc.freeze()  # spares the exit a sweep over all those objects
