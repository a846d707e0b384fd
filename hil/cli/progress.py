"""Progress on standard error, when that is a terminal."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(
    items: Iterable[Item], description: str, total: int | None = None, *, prints: bool = False
) -> Iterable[Item]:
    """Count items as they pass. Work that `prints` its results to the same terminal shows no bar."""
    if not sys.stderr.isatty() or (prints and sys.stdout.isatty()):
        return items
    return _counted(items, description, total)


def _counted(items: Iterable[Item], description: str, total: int | None) -> Iterator[Item]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    count_format = "{task.completed:,.0f}" + (f" of {total:,}" if total else "")
    columns = ("{task.description}", BarColumn(), count_format, TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task, shown_s = progress.add_task(description, total=total), 0.0
        for done, item in enumerate(items):
            if (now_s := time.monotonic()) - shown_s > 0.1:
                progress.update(task, completed=done)
                shown_s = now_s
            yield item


def tell_of_compiling() -> None:
    """Say once why a first run pauses."""
    if "numba" not in sys.modules or not sys.stderr.isatty():
        return
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                print("hil: compiling kernels; only the first run waits for this", file=sys.stderr)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Notice())
