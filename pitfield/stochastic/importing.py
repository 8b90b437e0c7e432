"""Importing GSTools' covariance models without the rest of it.

Its `__init__` also brings the generators, with emcee, `scipy.stats` and meshio. They are most of
the import's time, and a run on the grid uses none of them. So `__init__` is put off until
something asks the package for a name, and from then on it is the package as ever.
"""

import sys
import threading
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

_LOCK = threading.RLock()


def gstools_models() -> ModuleType:
    with _LOCK:
        if "gstools" not in sys.modules:
            _import_later("gstools")
        return import_module("gstools.covmodel")


def _import_later(name: str) -> None:
    spec = find_spec(name)
    if spec is None or (loader := spec.loader) is None:
        return  # the ordinary import then says what is missing
    package = module_from_spec(spec)
    names = vars(package)

    def finish() -> None:
        with _LOCK:
            if names.pop("__dir__", None):
                try:
                    loader.exec_module(package)
                finally:
                    del names["__getattr__"]

    def attribute(wanted: str) -> Any:
        # Its own modules ask it for each other while they load, and `__init__` needs them whole.
        if find_spec(f"{name}.{wanted}"):
            return import_module(f"{name}.{wanted}")
        finish()
        if wanted not in names:
            raise AttributeError(f"module {name!r} has no attribute {wanted!r}")
        return names[wanted]

    def listing() -> list[str]:
        finish()
        return list(names)

    names.update(__getattr__=attribute, __dir__=listing)
    sys.modules[name] = package
