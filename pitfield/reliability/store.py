"""What the runs of one study would otherwise each make for themselves."""

import pickle
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Made = TypeVar("Made")
_MOST_BYTES = 64_000_000


class Store:
    """It never changes a result, since a key must hold all that its thing depends on."""

    def __init__(self) -> None:
        self._things: dict[Hashable, Any] = {}
        self._bytes = 0

    def made(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """Runs ask for things in the same order, so once it is full the first ones stay."""
        if key in self._things:
            return self._things[key]
        thing = make()
        if self._bytes < _MOST_BYTES:
            self._bytes += len(pickle.dumps(thing))
            self._things[key] = thing
        return thing

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """It travels to a cluster empty."""
        return Store, ()
