"""The structure of sparse matrices and of their factors."""

from __future__ import annotations

from typing import NamedTuple

from .plans import Table


class RowEntry(NamedTuple):
    value: int  # the first of its four
    column: int


class MatrixPlan(NamedTuple):
    """By columns. Rows come in panels of four, and an entry holds a whole panel."""

    rows: int  # padded
    columns: int  # padded
    start: Table[int]  # each column's first entry
    panel: Table[int]  # each entry's panel, ascending within a column
    row_start: Table[int] = ()  # the same entries by panels, which makes A x quicker; or nothing
    row_entry: Table[RowEntry] = ()


class FactorPlan(NamedTuple):
    """The envelope of H H', in tiles. It has no tiles for a method that factors nothing."""

    rows: int  # of H
    columns: int
    border_start: int  # the columns of H from here on go into the border
    border_columns: int
    first: Table[int]  # the first tile column of each row of tiles
    base: Table[int]  # tile (a, b) is number base[a] + b


class SymmetricEntry(NamedTuple):
    """A term of a symmetric matrix. It stands for its mirror image too, and terms in one place add up."""

    row: int
    column: int
    place: int  # among the factor's values


class ColumnRun(NamedTuple):
    """Consecutive columns of a factor whose last `length` entries lie in the same rows."""

    first: int
    columns: int
    length: int


class LdlPlan(NamedTuple):
    """A sparse symmetric matrix, and its factor in an order that keeps it sparse."""

    entry: Table[SymmetricEntry]  # the diagonal comes first
    position: Table[int]  # of each of the matrix's rows in the factor
    start: Table[int]  # each column's first value, which is its pivot
    row: Table[int]  # of each value, ascending within a column
    run_start: Table[int]  # each column's first run
    run: Table[ColumnRun]  # the earlier columns that have an entry in that column's row
