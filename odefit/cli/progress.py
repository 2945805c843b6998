"""Progress on standard error: bars on a terminal, and next to nothing in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from odefit.base.progress import Advance, listening
from odefit.cli.streams import tell

# Seconds before a task is shown: quicker ones would only flicker.
WORTH_A_BAR = 0.3
# Loading compiled code takes less than this many seconds, and compiling it more.
WORTH_A_LINE = 3.0
COMPILING = "Preparing compiled code"
MOST_BARS, BAR_WIDTH = 6, 30


@dataclass(eq=False)
class _Task:
    description: str
    total: int | None
    done: int = 0
    began: float = field(default_factory=time.monotonic)

    def advance(self, units: int) -> None:
        self.done += units


@contextmanager
def showing_progress() -> Iterator[None]:
    with _bars() if sys.stderr.isatty() else _one_line():
        yield


@contextmanager
def _bars() -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live

    tasks: list[_Task] = []

    @contextmanager
    def listener(description: str, total: int | None) -> Iterator[Advance]:
        tasks.append(task := _Task(description, total))
        try:
            yield task.advance
        finally:
            tasks.remove(task)

    live = Live(
        console=Console(stderr=True),
        get_renderable=lambda: _drawn(tasks.copy()),
        refresh_per_second=8,
        transient=True,
        redirect_stdout=False,
    )
    with live, listening(listener):
        yield


def _drawn(tasks: list[_Task]) -> Any:
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    now, grid = time.monotonic(), Table.grid(padding=(0, 2))
    shown = {task.description: task for task in tasks if now - task.began > WORTH_A_BAR}
    for task in list(shown.values())[:MOST_BARS]:
        grid.add_row(
            Text(task.description, no_wrap=True, overflow="ellipsis"),
            ProgressBar(task.total, task.done, BAR_WIDTH),
            f"{task.done:,} of {task.total:,}" if task.total else "",
            f"{now - task.began:.0f} s",
        )
    return grid


@contextmanager
def _one_line() -> Iterator[None]:
    """Say once why the first run is slow."""
    said = threading.Lock()

    def say(description: str) -> None:
        if said.acquire(blocking=False):
            tell(f"{description}...")

    @contextmanager
    def listener(description: str, total: int | None) -> Iterator[Advance]:
        timer = threading.Timer(WORTH_A_LINE, say, [description])
        if description.startswith(COMPILING):
            timer.start()
        try:
            yield lambda units: None
        finally:
            timer.cancel()

    with listening(listener):
        yield
