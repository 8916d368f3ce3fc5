"""Prints a run's progress bar, messages and notes on standard error."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from pathlib import Path
from time import monotonic

from rich import progress as bars
from rich.console import Console

from arena.errors import NoteRecord, counted, note, note_line
from arena.results import caveats, wording
from arena.results.results import Results, view_of
from arena.text import printable

_LOG_SECONDS, _NOTEBOOK_SECONDS = 30, 1
_concluded_by_caller = ContextVar("concluded_by_caller", default=False)


@contextmanager
def concluded_by_caller() -> Iterator[None]:
    """Silence `Progress.conclude` within the block, for a caller that prints its own summary."""
    token = _concluded_by_caller.set(True)
    try:
        yield
    finally:
        _concluded_by_caller.reset(token)


class Progress:
    """Reports on a run in a terminal, a log file or a notebook. With `quiet`, it prints nothing."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet, self._noted = quiet, set[NoteRecord | str]()
        self._console = Console(
            stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True
        )
        # In a notebook, rich's bar needs ipywidgets, so one line of text is overwritten instead.
        self._in_notebook, self._line = self._console.is_jupyter, ""
        self._bar = bars.Progress(
            bars.BarColumn(bar_width=30),
            bars.TextColumn("{task.fields[count]}"),
            bars.TimeRemainingColumn(),
            bars.TextColumn("left"),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=600,
            disable=quiet or self._in_notebook or not self._console.is_terminal,
        )

    def say(self, message: str) -> None:
        """Print a message above the progress bar, unless the run is quiet."""
        if self._quiet:
            return
        if self._in_notebook:
            self._write_over("")
            print(printable(message, lines=True), file=sys.stderr, flush=True)
        else:
            self._console.print(printable(message, lines=True))

    def _write_over(self, line: str) -> None:
        """Replace the line of progress that a notebook shows."""
        if not self._quiet and (line or self._line):
            print(f"\r{line.ljust(len(self._line))}\r", end="", file=sys.stderr, flush=True)
        self._line = line

    def note(self, notes: Iterable[NoteRecord | str]) -> None:
        """Print the notes that have not been printed yet."""
        for record in notes:
            if record not in self._noted:
                self._noted.add(record)
                self.say(note_line(record))

    def conclude(self, results: Results, out: str | os.PathLike[str] | None) -> None:
        """Print warnings about the results and a summary of forfeits, unless the caller will."""
        if _concluded_by_caller.get():
            return
        view = view_of(results)
        if self._quiet:
            if view.partial:  # Even a quiet run must warn that its results are incomplete.
                note(caveats.partial_warning(view))
            return
        if view.partial:
            self.say(caveats.partial_warning(view))
        self.note(caveats.ranking_warnings(view))
        folder = None if out is None else Path(out)
        for account in wording.forfeit_accounts(view, folder, 'results.table("forfeits")'):
            self.say(account)

    def relay(self, printed: str) -> None:
        """Pass on what a worker's process printed, even in a quiet run."""
        if printed:
            sys.stderr.write(printed)

    @contextmanager
    def counting(self, rounds: list[int], matches: list[int]) -> Iterator[None]:
        """Show progress during the block, given each setting's rounds and number of matches.

        The bar and the time left are based on rounds, because a sweep's matches differ in length.
        """
        self._rounds, self._total, self._done = rounds, sum(matches), 0
        work = sum(length * count for length, count in zip(rounds, matches, strict=True))
        self._task = self._bar.add_task("", total=work, count=self._count())
        self._logged = monotonic()
        if self._bar.disable:
            yield
            self._write_over("")
        else:
            with self._bar:
                yield

    def _count(self) -> str:
        return f"{self._done:,}/{self._total:,} matches"

    def skip(self, matches: Mapping[int, int]) -> None:
        """Count reused matches, keyed by setting, as done, without affecting the time estimate."""
        if count := sum(matches.values()):
            self._done += count
            work = sum(self._rounds[setting] * reused for setting, reused in matches.items())
            done = int(self._bar.tasks[-1].completed) + work
            self._bar.reset(self._task, completed=done, count=self._count())

    def advance(self, setting: int, matches: int = 1) -> None:
        """Count newly played matches of a setting as done."""
        self._done += matches
        self._bar.update(self._task, advance=matches * self._rounds[setting], count=self._count())
        pause = _NOTEBOOK_SECONDS if self._in_notebook else _LOG_SECONDS
        if self._bar.disable and monotonic() - self._logged > pause:  # A log file has no bar.
            self._logged, task = monotonic(), self._bar.tasks[-1]
            left = timedelta(seconds=task.time_remaining or 0)
            show = self._write_over if self._in_notebook else self.say
            show(f"{self._count()}, about {left} left")


def closing_line(seconds: float, *, on_ray: int, locally: int, here: int, in_bulk: int) -> str:
    """Return the sentence that reports how many matches were played, how fast and where."""
    parts = []
    if on_ray or locally or not (here or in_bulk):
        parts += [f"{on_ray:,} on Ray actors", f"{locally:,} on local workers"]
    if here:
        parts.append(f"{here:,} in this process")
    if in_bulk:
        parts.append(f"{in_bulk:,} settled in bulk")
    total = on_ray + locally + here + in_bulk
    return f"Played {counted(total, 'match')} in {seconds:.1f} s: {', '.join(parts)}."
