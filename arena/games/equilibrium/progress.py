"""The progress bar that is shown on standard error while a game is being solved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

_shown = ContextVar("shown", default=True)


@contextmanager
def progress_shown(shown: bool) -> Iterator[None]:
    """Turn the solver's progress bar on or off for the duration of a `with` block."""
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def solving(steps: int | None) -> Iterator[Callable[[], None]]:
    """Show a progress bar, and yield the function to call after each of the `steps`.

    If `steps` is None, the bar shows the time elapsed in place of the time left.
    """
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    # In a notebook, the bar would need ipywidgets.
    if not (_shown.get() and console.is_terminal) or console.is_jupyter:
        yield lambda: None
        return
    time = (bars.TimeRemainingColumn(), "left") if steps else (bars.TimeElapsedColumn(),)
    columns = "Solving the game", bars.BarColumn(bar_width=30), *time
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task("", total=steps))
