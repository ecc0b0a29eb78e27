"""Piecewise polynomials through values on a grid.

Coefficients have an index for the cell along each axis, and then one for the power along each, the highest first.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ..basics.arrays import Floats

_SAMPLES = {1: 33, 2: 9, 3: 7, 4: 5}  # along each axis of a cell, by the number of axes


def linear(grid: Sequence[Floats], values: Floats) -> Floats:
    return _axis_by_axis(grid, values, lambda axis, v: np.stack([(np.diff(v, axis=0).T / np.diff(axis)).T, v[:-1]]))


def cubic(grid: Sequence[Floats], values: Floats) -> Floats:
    """The not-a-knot spline. On three points that is a parabola, and on two a line."""
    return _axis_by_axis(grid, values, _spline)


def _spline(axis: Floats, values: Floats) -> Floats:
    """Along the first index. SciPy has this too, but importing it would be a third of a mission's set-up."""
    widths = np.diff(axis)
    h = widths.reshape(-1, *[1] * (values.ndim - 1))
    chords = np.diff(values, axis=0) / h
    if len(axis) > 3:
        slopes = _not_a_knot_slopes(widths, chords)
    else:
        bend = (chords[-1] - chords[0]) / (axis[-1] - axis[0])
        slopes = np.concatenate([chords - bend * h, chords[-1:] + bend * h[-1]])
    excess = (slopes[:-1] + slopes[1:] - 2 * chords) / h
    return np.stack([excess / h, (chords - slopes[:-1]) / h - excess, slopes[:-1], values[:-1]])


def _not_a_knot_slopes(h: Floats, chords: Floats) -> Floats:
    """The second derivative is continuous at each inner point, and the third at the outermost two of those.

    Each end's condition is subtracted from the row next to it, which leaves a diagonally dominant system.
    """
    first = ((3 * h[0] + 2 * h[1]) * h[1] * chords[0] + h[0] ** 2 * chords[1]) / (h[0] + h[1])
    last = ((3 * h[-1] + 2 * h[-2]) * h[-2] * chords[-1] + h[-1] ** 2 * chords[-2]) / (h[-1] + h[-2])
    inner = 3 * (chords[:-1].T * h[1:] + chords[1:].T * h[:-1]).T
    below, pivots, above = h[1:], 2 * (h[:-1] + h[1:]), h[:-1]
    inner[0] -= first
    inner[-1] -= last
    pivots[[0, -1]] /= 2
    for i in range(1, len(inner)):
        share = below[i] / pivots[i - 1]
        pivots[i] -= share * above[i - 1]
        inner[i] -= share * inner[i - 1]
    inner[-1] /= pivots[-1]
    for i in reversed(range(len(inner) - 1)):
        inner[i] = (inner[i] - above[i] * inner[i + 1]) / pivots[i]
    ends = (first - (h[0] + h[1]) * inner[0]) / h[1], (last - (h[-1] + h[-2]) * inner[-1]) / h[-2]
    return np.concatenate([[ends[0]], inner, [ends[1]]])


def _axis_by_axis(grid: Sequence[Floats], values: Floats, fit: Callable[[Floats, Floats], Floats]) -> Floats:
    for axis in grid:  # each pass turns the first axis into (cell, power) at the end
        values = np.moveaxis(fit(axis, values), (1, 0), (-2, -1))
    n = len(grid)
    return values.transpose([*range(0, 2 * n, 2), *range(1, 2 * n, 2)])


def transformed(matrix: Floats, cells: Floats, axes: int) -> Floats:
    """With the matrix applied along each of the last `axes` indices."""
    for _ in range(axes):
        cells = np.tensordot(cells, matrix, (cells.ndim - axes, 1))
    return cells


def cell_scales(grid: Sequence[Floats]) -> Floats:
    """What turns cubic coefficients into those of a cell whose sides are 1 long."""
    n, scales = len(grid), np.ones(())
    for i, axis in enumerate(grid):
        shape = [len(axis) - 1 if j == i else 4 if j == n + i else 1 for j in range(2 * n)]
        scales = scales * (np.diff(axis)[:, None] ** np.arange(3, -1, -1)).reshape(shape)
    return scales


def corner_range(values: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value at each cell's corners."""
    corners = [values[ends] for ends in itertools.product((slice(-1), slice(1, None)), repeat=values.ndim)]
    return np.min(corners, 0), np.max(corners, 0)


def sampled_range(grid: Sequence[Floats], coefficients: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of a cubic in each cell."""
    n = len(grid)
    samples = transformed(np.vander(np.linspace(0, 1, _SAMPLES[n]), 4), coefficients * cell_scales(grid), n)
    within = tuple(range(n, 2 * n))
    return samples.min(within), samples.max(within)
