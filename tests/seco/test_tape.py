"""Code that is made to compile quickly gives what CasADi's interpreter does."""

import ctypes

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scptraj
from scptraj.transcription.compiler import Compilation, plain_unit
from scptraj.transcription.table_cells import TableCells
from scptraj.transcription.tape import taped_source, work_length

X, Y = ca.SX.sym("x", 60), ca.SX.sym("y", 60)
UNARY = (ca.sqrt, ca.sin, ca.cos, ca.tan, ca.asin, ca.acos, ca.atan, ca.sinh, ca.cosh, ca.tanh, ca.exp, ca.log, ca.fabs)
VALUES = [
    *(function(X) for function in (*UNARY, ca.floor, ca.sign)),
    *(function(X, Y) for function in (ca.fmin, ca.fmax, ca.atan2, ca.power, ca.lt, ca.le, ca.eq, ca.ne)),
    *(X + Y, X - Y, X * Y, X / Y, -X, X**2, 2 * X, 1 / X, X**1.7, ca.fmin(X, ca.inf)),
    ca.if_else(ca.logic_or(ca.logic_and(X > 0, Y > 0), X < -0.5), X, 0.1),
]
LONG = ca.Function("f1", [X, Y], [ca.vertcat(*VALUES), X[::-1] * Y])


def compiled(function, tables=None):
    pointer, tables = ctypes.c_void_p, tables or TableCells([])
    call = ctypes.CFUNCTYPE(ctypes.c_int, *[pointer] * 4, ctypes.c_int)(
        Compilation([plain_unit([function], tables)], tables).addresses()["f1"]
    )

    def run(*inputs):
        outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        work, inputs = np.zeros(work_length(function)), [np.array(each, float) for each in inputs]
        given, found = ((pointer * 16)(*(each.ctypes.data for each in arrays)) for arrays in (inputs, outputs))
        assert call(given, found, None, work.ctypes.data, 0) == 0
        return outputs

    return run


@pytest.fixture(scope="module")
def long():
    assert "for (int k" in taped_source(LONG)
    return compiled(LONG)


@given(st.integers(0, 1000))
def test_a_tape_has_every_operation_right(long, seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 60)).round(1)
    for found, expected in zip(long(x, y), LONG(x, y), strict=True):
        np.testing.assert_allclose(found, expected.full().ravel(), rtol=1e-14)


def test_a_long_chain_is_left_to_the_compiler():
    x = X[0]
    for _ in range(1500):
        x = ca.sin(x) + Y[0]
    assert taped_source(ca.Function("f1", [X, Y], [x])) is None


def test_tables_are_read_from_memory_even_when_one_looks_up_the_other():
    model, grid = scptraj.Model(), [0, 1, 2.5, 3, 4]
    inner = model.table("inner", grid, np.square(grid) / 4, "cubic")
    outer = model.table("outer", [grid, grid], np.add.outer(grid, np.square(grid)), "cubic")
    cells = TableCells([inner, outer])
    hollow = ca.Function("f1", [X[:2]], [cells.hollowed(outer(inner(X[0]), X[1]))])
    for point, expected in (([1.7, 2.2], 1.7**2 / 4 + 2.2**2), ([9, -1], 4), ([np.nan, 1], np.nan)):
        assert compiled(hollow, cells)(point)[0] == pytest.approx(expected, nan_ok=True)
        assert float(cells.filled(hollow)(point)) == pytest.approx(expected, nan_ok=True)
