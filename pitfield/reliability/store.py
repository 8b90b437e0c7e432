"""What the runs of one study would otherwise each make for themselves."""

import pickle
from collections.abc import Callable, Hashable
from itertools import islice
from typing import Any, TypeVar

Made = TypeVar("Made")
_MOST_BYTES = 64_000_000


class Store:
    """It never changes a result, since a key must hold all that its thing depends on."""

    def __init__(self, room: int = _MOST_BYTES) -> None:
        self._things: dict[Hashable, Any] = {}
        self._room = room

    def made(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """Runs ask for things in the same order, so once it is full the first ones stay."""
        if key in self._things:
            return self._things[key]
        thing = make()
        self.add({key: thing})
        return thing

    def add(self, things: dict[Hashable, Any]) -> None:
        if self._room > 0:
            self._room -= len(pickle.dumps(things))
            self._things |= things

    def with_news(self, work: Callable[..., Made], *task: Any) -> tuple[Made, dict[Hashable, Any]]:
        """What some work returns, and what it stored: for a copy in another process."""
        known = len(self._things)
        return work(*task), dict(islice(self._things.items(), known, None))

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """On a cluster it keeps nothing, as a batch may go to any worker."""
        return Store, (0,)
