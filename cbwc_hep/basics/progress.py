"""What the user sees on stderr while we work: a progress bar, and notes that belong to no result."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from .urls import without_secrets

if TYPE_CHECKING:
    from rich.progress import Progress


# Work that ends within this many seconds shows no bar.
_PATIENCE = 0.3
# The bar is redrawn no more often than this, in seconds.
_REDRAW = 0.1

Item = TypeVar("Item")


def tell(note: str) -> None:
    """Print a note on the run itself. It is no warning, since a user's filter would make that an error or hide it."""
    print(f"Note: {without_secrets(note)}", file=sys.stderr, flush=True)


class _Bar:
    """A bar that appears once the work has taken a while. It has no thread, since workers are forked while it is up."""

    def __init__(self, description: str, total: float | None) -> None:
        self._description, self._total, self._done = description, total, 0.0
        self._next_drawing = time.monotonic() + _PATIENCE
        self._display: Progress | None = None

    def advance(self, amount: float) -> None:
        self._done += amount
        if time.monotonic() < self._next_drawing:
            return
        if self._display is None:
            self._display = self._open()
        self._display.update(self._display.task_ids[0], completed=self._done, refresh=True)
        self._next_drawing = time.monotonic() + _REDRAW

    def _open(self) -> "Progress":
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        is_watched = console.is_terminal or console.is_jupyter
        display = Progress(console=console, transient=True, auto_refresh=False, disable=not is_watched)
        display.add_task(self._description, total=self._total)
        display.start()
        return display

    def close(self) -> None:
        if self._display is not None and not self._display.disable:
            self._display.stop()


# Whether a bar is up. The steps within its work then show none of their own.
_is_busy: ContextVar[bool] = ContextVar("is_busy", default=False)


@contextmanager
def progress_bar(description: str, total: float | None, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Show a bar during the block, and give a function that advances it. Nothing is drawn into a log file."""
    if not shown or _is_busy.get():
        yield lambda _: None
        return
    bar = _Bar(description, total)
    _is_busy.set(True)
    try:
        yield bar.advance
    finally:
        _is_busy.set(False)
        bar.close()


def with_progress(items: Iterable[Item], description: str) -> Iterator[Item]:
    """Give the items one by one, while a bar shows how many are done."""
    with progress_bar(description, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance(1)
