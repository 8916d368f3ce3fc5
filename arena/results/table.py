"""A table of results."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import isfinite
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from arena.results.export import formats, markup

Row = dict[str, Any]
Columns = dict[str, NDArray[Any]]
_ROWS_AT_ONCE = 10_000
_ROWS_PREVIEWED = 30


class Table(Sequence[Row]):
    """A sequence of rows, each a dict, which `pandas.DataFrame` accepts. None means "not known"."""

    def __init__(self, name: str, columns: Mapping[str, NDArray[Any]]) -> None:
        self.name = name
        self._columns = dict(columns)

    @property
    def column_names(self) -> list[str]:
        return list(self._columns)

    def render(self, format: str = "markdown") -> str:
        """Return the table as text, in "csv", "json", "markdown", "latex" or "booktabs" format."""
        return "".join(formats.lines(format, self.column_names, self))

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice | list[Any] | NDArray[Any]) -> "Table": ...
    def __getitem__(self, index: int | slice | list[Any] | NDArray[Any]) -> "Row | Table":
        if isinstance(index, list):
            index = np.array(index, dtype=None if index else int)
        if isinstance(index, np.ndarray) and index.dtype.kind not in "biu":
            raise TypeError("Choose rows by their numbers, or by True or False for each row.")
        if isinstance(index, slice | np.ndarray):
            return self._select(index)
        if isinstance(index, str):
            raise TypeError(
                "A table is a sequence of rows. "
                f"To get a column, write [row[{index!r}] for row in table]."
            )
        position = range(len(self))[index]
        return next(iter(self[position : position + 1]))

    def _select(self, index: slice | NDArray[Any]) -> "Table":
        """Return a table of the rows chosen by a slice, by row numbers or by a boolean mask."""
        return type(self)(self.name, {key: column[index] for key, column in self._columns.items()})

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            chunk = [
                _python_values(column[start : start + _ROWS_AT_ONCE])
                for column in self._columns.values()
            ]
            for values in zip(*chunk, strict=True):
                yield dict(zip(self._columns, values, strict=True))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Sequence)
            and len(self) == len(other)
            and all(map(operator.eq, self, other))
        )

    def __repr__(self) -> str:
        more = len(self) - _ROWS_PREVIEWED
        return self[:_ROWS_PREVIEWED].render() + (
            f"\n... and {more:,} more rows" if more > 0 else ""
        )

    def _repr_markdown_(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        rows = list(self[:_ROWS_PREVIEWED])
        return markup.block(markup.table(self.column_names, rows, len(self)))


class Part(NamedTuple):
    """One part of a streamed table: its number of rows, and a function that builds its columns."""

    size: int
    make: Callable[[], Columns]


class Streamed(Table):
    """A table that may not fit in memory, and so builds its rows part by part as they are read.

    `leading` holds the first columns whole, if they are small enough. It may be empty.
    """

    def __init__(self, name: str, leading: Columns, parts: Sequence[Part]) -> None:
        super().__init__(name, leading)
        self._parts = parts
        self._starts = np.cumsum([0, *(part.size for part in parts)])
        self._rows = range(self._starts[-1])
        self._latest: dict[int, Columns] = {}

    def _part(self, position: int) -> Columns:
        """Return the columns of the part at this position. Only the latest part is cached."""
        if (columns := self._latest.get(position)) is None:
            columns = self._parts[position].make() if self._parts else {}
            self._latest.clear()
            self._latest[position] = columns
        return columns

    @property
    def column_names(self) -> list[str]:
        return [*self._columns, *self._part(0)]

    def __len__(self) -> int:
        return len(self._rows)

    def _select(self, index: slice | NDArray[Any]) -> Table:
        if isinstance(index, slice):
            view = object.__new__(Streamed)
            vars(view).update(vars(self))  # The slice shares the cached part too.
            view._columns = {key: column[index] for key, column in self._columns.items()}
            view._rows = self._rows[index]
            return view
        if index.dtype == bool and len(index) == len(self):
            index = np.flatnonzero(index)
        if index.dtype == bool or not ((-len(self) <= index) & (index < len(self))).all():
            raise IndexError(
                f"The index does not fit this table, which has {len(self):,} rows. "
                "Give row numbers below that count, or True or False for each row."
            )
        index = np.where(index < 0, index + len(self), index)
        rows = self._rows.start + self._rows.step * index
        order = np.argsort(rows)
        row_parts = np.searchsorted(self._starts, rows[order], "right") - 1
        chosen, starts = np.unique(row_parts, return_index=True)
        pieces = [
            {key: column[group - self._starts[part]] for key, column in self._part(part).items()}
            for part, group in zip(chosen, np.split(rows[order], starts[1:]), strict=False)
        ] or [{key: column[:0] for key, column in self._part(0).items()}]
        original_order = np.argsort(order)
        leading = {key: column[index] for key, column in self._columns.items()}
        built = {
            key: np.concatenate([piece[key] for piece in pieces])[original_order]
            for key in pieces[0]
        }
        return Table(self.name, leading | built)

    def __iter__(self) -> Iterator[Row]:
        done = 0
        while rows := self._rows[done:]:
            part = int(np.searchsorted(self._starts, rows[0], "right")) - 1
            start, stop = self._starts[part : part + 2].tolist()
            rows = rows[: len(range(rows[0], stop if rows.step > 0 else start - 1, rows.step))]
            within = np.arange(rows.start, rows.stop, rows.step) - start
            leading = {
                key: column[done : done + len(rows)] for key, column in self._columns.items()
            }
            built = {key: column[within] for key, column in self._part(part).items()}
            yield from Table(self.name, leading | built)
            done += len(rows)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Table, (self.name, self._select(np.arange(len(self)))._columns)


def from_rows(name: str, rows: Sequence[Row], columns: Sequence[str] = ()) -> Table:
    """Build a table from dicts. `columns` come first, and exist even if no row has them."""
    keys = dict.fromkeys([*columns, *(key for row in rows for key in row)])
    return Table(name, {key: objects([row.get(key) for row in rows]) for key in keys})


def columns_of(table: Table) -> Columns:
    """Return a table's columns as arrays. For a streamed table, return only the leading ones.

    This is not a method, because every member of `Table` is public.
    """
    return table._columns


def with_column(table: Table, key: str, values: Sequence[Any]) -> Table:
    """Return a copy of a table in which the column `key` is added or replaced."""
    return Table(table.name, table._columns | {key: objects(values)})


def concatenated(parts: Sequence[Columns]) -> Columns:
    """Join parts that have the same columns, with the rows of each below those of the last."""
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def objects(values: Sequence[Any]) -> NDArray[Any]:
    """Return a one-dimensional array that holds each value unchanged, even if it is a list."""
    return np.fromiter(values, object, len(values))


def _python_values(column: NDArray[Any]) -> list[Any]:
    """Convert a column to a list of Python values, with None for NaN and infinity."""
    values = column.tolist()
    if column.dtype.kind in "fO":
        return [None if isinstance(v, float) and not isfinite(v) else v for v in values]
    return values
