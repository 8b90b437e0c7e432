"""What the commands print."""

import re
import shutil
import sys
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_WIDEST_HEADING = 22


def say(*lines: str) -> None:
    print(_CONTROL.sub("?", "\n".join(lines)))


def complain(message: str) -> None:
    print(_CONTROL.sub("?", message), file=sys.stderr)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        complain(f"Note: {note}")


def say_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    say(*("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows))


def folded(headings: Sequence[str]) -> list[Sequence[str]]:
    """As rows of a table, so that a long heading does not widen its column."""
    lines = [textwrap.wrap(heading, _WIDEST_HEADING) for heading in headings]
    return list(zip_longest(*lines, fillvalue=""))


def say_wrapped(text: str, margin: str = "") -> None:
    """In a file or a pipe a text stays on one line, where it can be searched for."""
    if not sys.stdout.isatty():
        say(margin + text)
        return
    width, indent = min(max(shutil.get_terminal_size().columns, 40), 100), " " * len(margin)
    say(textwrap.fill(margin + text, width, subsequent_indent=indent, break_on_hyphens=False))


def say_topics(topics: Sequence[tuple[str, str]]) -> None:
    width = max((len(heading) for heading, _ in topics), default=0)
    for heading, text in topics:
        say_wrapped(text, f"  {heading:{width}}   ")


def say_written(paths: Iterable[Path]) -> None:
    say("Wrote " + ", ".join(f"{path}{'/' * path.is_dir()}" for path in paths))


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[str, float | None], None] | None]:
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task("starting", total=None)

        def update(doing: str, share: float | None) -> None:
            # Short of full, where the bar would stop its clock.
            bar.update(
                task,
                description=doing,
                total=None if share is None else 1,
                completed=min(share or 0, 0.999),
            )

        yield update


def announce_compiling() -> None:
    """Say why the first run waits. Numba sends this event only when its cache has missed."""
    from numba.core import event

    class Notice(event.Listener):
        once = threading.Lock()

        def on_start(self, _: Any) -> None:
            if self.once.acquire(blocking=False):
                complain(
                    "Compiling the numerical kernels. This happens once, and takes up to a minute."
                )

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Notice())
