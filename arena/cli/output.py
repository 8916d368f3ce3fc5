"""Output of the commands. Results go to standard output, and all else to standard error."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from arena.errors import ArenaError
from arena.report.terminal.tables import plain_console, print_table
from arena.results.export import formats
from arena.results.table import Table
from arena.text import printable


def say(message: str) -> None:
    """Print a message to standard error, with any control characters escaped."""
    print(printable(message, lines=True), file=sys.stderr)


def emit(
    table: Table,
    format: str,
    top: int | None,
    more: str = "",
    swept: list[str] | None = None,
    hidden: Collection[str] = (),
) -> None:
    """Print the first `top` rows of a table to standard output, in the given format.

    The other arguments affect only the terminal. `more` is the command that prints all rows,
    `swept` lists the columns that divide the table into parts, and `hidden` the columns to omit.
    """
    try:
        if format == "table":
            print_table(plain_console(), table, swept or [], top, more, hidden)
        else:
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
            sys.stdout.writelines(formats.lines(format, table.column_names, table[: top or None]))
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise stdout_error(error) from None


def stdout_error(cause: OSError) -> ArenaError:
    """Return the error to raise when writing to standard output has failed."""
    return ArenaError(
        f"Arena cannot write to standard output ({cause.strerror}). Redirect the output elsewhere."
    )


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Redirect standard output to standard error, including that of C code and subprocesses."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
