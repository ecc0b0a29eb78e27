"""Where the kernel keeps the numbers of sparse matrices and of sets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Floats, Ints
from .algebra_plan import FactorPlan, MatrixPlan, RowEntry
from .convex_plan import Block, QcpPlan, SetsPlan
from .plans import table_of

WIDTH = 4


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


@dataclass(frozen=True)
class SetLayout:
    """Where a product of sets keeps its numbers: lower, upper, anchor, radius and slope in one array."""

    size: int
    blocks: Sequence[Block] = ()

    @property
    def length(self) -> int:
        return 3 * self.size + 2 * len(self.blocks)

    def split(self, data: Floats) -> list[Floats]:
        n = self.size
        return np.split(data, [n, 2 * n, 3 * n, 3 * n + len(self.blocks)])

    def plan(self) -> SetsPlan:
        return SetsPlan(self.size, self.blocks)


class Pattern:
    """A matrix's structure, in panels of four rows (`matrix.h`). The columns of a block share theirs."""

    def __init__(
        self, shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, blocks: Sequence[Block] = ()
    ) -> None:
        self.rows, self.columns = padded(shape[0]), padded(shape[1])
        self.panels = max(self.rows // WIDTH, 1)
        leader, followers = np.arange(self.columns), np.ones(self.columns, np.int64)
        for block in blocks:
            leader[block.span], followers[block.start] = block.start, block.length
        led = np.unique(leader[np.asarray(columns, np.int64)] * self.panels + np.asarray(rows, np.int64) // WIDTH)
        counts = followers[led // self.panels]
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        self._keys = np.sort(np.repeat(led, counts) + within * self.panels)
        self.column, self.panel = np.divmod(self._keys, self.panels)
        self.start = np.searchsorted(self.column, np.arange(self.columns + 1))

    def positions(self, rows: ArrayLike, columns: ArrayLike) -> Ints:
        """Where in the values each of these entries is kept."""
        panel, lane = np.divmod(np.asarray(rows, np.int64), WIDTH)
        return WIDTH * np.searchsorted(self._keys, np.asarray(columns, np.int64) * self.panels + panel) + lane

    def coordinates(self) -> tuple[Ints, Ints]:
        """The row and column of every stored value."""
        return (WIDTH * self.panel[:, None] + np.arange(WIDTH)).ravel(), np.repeat(self.column, WIDTH)

    def plan(self, by_rows: bool = False) -> MatrixPlan:
        if not by_rows:
            return MatrixPlan(self.rows, self.columns, self.start, self.panel)
        order = np.argsort(self.panel, kind="stable")
        row_start = np.searchsorted(self.panel[order], np.arange(self.rows // WIDTH + 1))
        entries = table_of(RowEntry, value=WIDTH * order, column=self.column[order])
        return MatrixPlan(self.rows, self.columns, self.start, self.panel, row_start, entries)

    def envelope(self, row_blocks: Sequence[Block], border: range) -> FactorPlan:
        """The structure of the factor of H H' (`factor.h`). Columns after `border` must be pinned."""
        first = np.arange(self.rows // WIDTH)
        top = self.panel[self.start[self.column]]
        inner = self.column < border.start
        np.minimum.at(first, self.panel[inner], top[inner])
        for block in row_blocks:
            covered = slice(block.start // WIDTH, padded(block.start + block.length) // WIDTH)
            first[covered] = np.minimum(first[covered], block.start // WIDTH)
        widths = np.arange(len(first)) - first + 1
        base = np.cumsum(widths) - widths - first
        return FactorPlan(self.rows, self.columns, border.start, len(border), first, base)


def qcp_plan(pattern: Pattern, sets: SetLayout, cones: SetLayout, border: range, factored: bool = True) -> QcpPlan:
    factor = pattern.envelope(cones.blocks, border) if factored else FactorPlan(0, 0, 0, 0, [], [])
    return QcpPlan(pattern.plan(), sets.plan(), cones.plan(), factor)
