"""A piecewise cubic with a continuous slope that keeps its data's shape, in any number of axes.

It is the tensor product of Hermite cubics, with the slopes of Fritsch and Butland (SIAM J. Sci. Stat. Comput. 5, 1984)
along each axis. On one axis those suffice. On more, the derivatives at a point are shrunk until the Bezier control
points of every cell around it, and so the cell itself, stay within the cell's corners, and rise or fall along every
axis that the whole table does.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Floats, Ints, Mask
from .splines import cell_scales, corner_range, transformed

# From (value, slope) at 0 and (value, slope) at 1, to the control points.
_HERMITE_TO_BEZIER = np.array([[1, 0, 0, 0], [1, 1 / 3, 0, 0], [0, 0, 1, -1 / 3], [0, 0, 1, 0]])
_BEZIER_TO_POWERS = np.array([[-1.0, 3, -3, 1], [3, -6, 3, 0], [-3, 3, 0, 0], [1, 0, 0, 0]])  # the highest first
# The control points of a cubic's two halves. Those of the whole would condemn slopes that do no harm.
_HALVES = (
    np.array([[8, 0, 0, 0], [4, 4, 0, 0], [2, 4, 2, 0], [1, 3, 3, 1], [0, 2, 4, 2], [0, 0, 4, 4], [0, 0, 0, 8]]) / 8
)
_SHARES = np.array([1, 0.9, 0.8, 0.65, 0.5, 0.3, 0.15, 0])  # of its derivatives that a point keeps, round by round


def pchip(grid: Sequence[Floats], values: Floats) -> Floats:
    n, derivatives = len(grid), _derivatives(grid, values)
    every_cell = np.argwhere(np.ones([len(axis) - 1 for axis in grid]))
    rounds, cells = np.zeros(values.shape, int), every_cell
    while n > 1 and len(cells):  # it ends, since with no derivatives at its corners a cell is in shape
        halves = transformed(_HALVES, _control_points(grid, derivatives, _SHARES[rounds], cells), n)
        wrong, shrunk = cells[_out_of_shape(values, halves, cells)], np.zeros(values.shape, bool)
        for corner in itertools.product((0, 1), repeat=n):
            shrunk[tuple((wrong + corner).T)] = True
        shrunk &= rounds < len(_SHARES) - 1
        rounds += shrunk
        cells = np.argwhere(corner_range(shrunk.astype(float))[1])
    points = _control_points(grid, derivatives, _SHARES[rounds], every_cell)
    first = points[(slice(None), *[slice(1)] * n)]  # kept apart, so that a level stretch has no rounding in it
    coefficients = transformed(_BEZIER_TO_POWERS, points - first, n)
    coefficients[(slice(None), *[slice(3, 4)] * n)] = first
    scales = cell_scales(grid)
    return coefficients.reshape(scales.shape) / scales


def _derivatives(grid: Sequence[Floats], values: Floats) -> dict[tuple[int, ...], Floats]:
    """By their order along each axis, 0 or 1. A mixed one is the mean over the ways to take it."""
    found: dict[tuple[int, ...], Floats] = {}
    for orders in itertools.product((0, 1), repeat=len(grid)):
        ways = [
            _slopes(axis, found[(*orders[:i], 0, *orders[i + 1 :])].swapaxes(i, -1)).swapaxes(i, -1)
            for i, axis in enumerate(grid)
            if orders[i]
        ]
        found[orders] = np.mean(ways, 0) if ways else values
    return found


def _slopes(axis: Floats, values: Floats) -> Floats:
    """Along the last index: a weighted harmonic mean of the chords on both sides, and zero at a turning point."""
    h = np.diff(axis)
    chords = np.diff(values) / h
    if len(axis) == 2:
        return np.repeat(chords, 2, -1)
    before, after = chords[..., :-1], chords[..., 1:]
    with np.errstate(all="ignore"):
        mean = 3 * (h[:-1] + h[1:]) / ((h[:-1] + 2 * h[1:]) / before + (2 * h[:-1] + h[1:]) / after)
    inner = np.where(np.sign(before) * np.sign(after) > 0, mean, 0.0)
    return np.concatenate([_end_slope(h, chords), inner, _end_slope(h[::-1], chords[..., ::-1])], -1)


def _end_slope(h: Floats, chords: Floats) -> Floats:
    """That of the parabola through the first three points, held to what keeps the first cell monotone."""
    first, second = chords[..., :1], chords[..., 1:2]
    slope = first + (first - second) * h[0] / (h[0] + h[1])
    return np.clip(slope, np.minimum(0, 3 * first), np.maximum(0, 3 * first))


def _control_points(
    grid: Sequence[Floats], derivatives: dict[tuple[int, ...], Floats], shares: Floats, cells: Ints
) -> Floats:
    n = len(grid)
    widths = np.column_stack([np.diff(axis)[cells[:, i]] for i, axis in enumerate(grid)])
    hermite = np.empty((len(cells), *[4] * n))
    for orders, derivative in derivatives.items():
        kept, scale = derivative * shares if any(orders) else derivative, (widths**orders).prod(1)
        for corner in itertools.product((0, 1), repeat=n):
            hermite[(slice(None), *(2 * np.array(corner) + orders))] = scale * kept[tuple((cells + corner).T)]
    return transformed(_HERMITE_TO_BEZIER, hermite, n)


def _out_of_shape(values: Floats, points: Floats, cells: Ints) -> Mask:
    rounding, within = 1e-13 * abs(values).max(), tuple(range(1, points.ndim))
    low, high = (bound[tuple(cells.T)] for bound in corner_range(values))
    wrong = (points.min(within) < low - rounding) | (points.max(within) > high + rounding)
    for axis, sign in itertools.product(range(values.ndim), (1, -1)):
        if (sign * np.diff(values, axis=axis) >= 0).all():
            wrong |= (sign * np.diff(points, axis=axis + 1)).min(within) < -rounding
    return wrong
