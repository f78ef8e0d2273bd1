"""A progress bar on stderr."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(description: str, total: float, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Show a bar during the block, and give a function that advances it. Nothing is drawn into a log file."""
    if not shown:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    visible = console.is_terminal or console.is_jupyter
    # No refresh thread: workers are forked while the bar is up.
    with Progress(console=console, transient=True, auto_refresh=False, disable=not visible) as bar:
        task = bar.add_task(description, total=total)
        drawn = 0.0

        def advance(amount: float) -> None:
            nonlocal drawn
            bar.advance(task, amount)
            if time.monotonic() > drawn + 0.1:
                bar.refresh()
                drawn = time.monotonic()

        yield advance
