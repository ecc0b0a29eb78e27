"""Intervals that are integrated side by side give what they give one by one."""

import ctypes
import functools
from unittest import mock

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import cart, shipped

import scptraj
from scptraj.api.mission import prepared
from scptraj.kernel.core import batch_width
from scptraj.kernel.mission_plan import BatchInput, Integrator, Model, Place, Start, Use
from scptraj.transcription.compiler import Compilation
from scptraj.transcription.table_cells import TableCells
from scptraj.transcription.wide_source import wide_unit

X = ca.SX.sym("x", 2)
UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log1p erf sqrt fabs floor ceil sign"
BINARY = "power atan2 hypot fmod remainder copysign fmin fmax lt le eq ne logic_and logic_or"
ODD_NUMBERS = [0.0, -0.0, 1.0, -1.0, 2.5, 4.0, np.inf, -np.inf, np.nan]


@pytest.fixture(scope="module")
def every_operation():
    """The function for CasADi's interpreter, and its wide form."""
    x, y, model = X[0], X[1], scptraj.Model()
    even = model.table("even", [0, 1, 2, 3], [1, 3, 2, 5], "cubic")
    uneven = model.table("uneven", [[-1, 0, 1, 2.5, 4], [0, 0.2, 3]], np.arange(15.0).reshape(5, 3) ** 2, "linear")
    values = [
        *(getattr(ca, name)(x) for name in UNARY.split()),
        *(getattr(ca, name)(x, y) for name in BINARY.split()),
        *(x + y, x - y, x * y, x / y, -x, x**2, 2 * x, 1 / x, x**1.7, ca.fmin(x, ca.inf), ca.if_else(x > y, x, 0.1)),
        *(even(x), uneven(x, y)),
    ]
    tables, inputs = TableCells([even, uneven]), [X, ca.SX.sym("place", Place.SIZES), ca.SX(0, 1)]
    hollow = ca.Function("f1", inputs, [tables.hollowed(ca.vertcat(*values))])
    unit = wide_unit([hollow], Model(2, 0, 2, 2, 2, 2, *[Use(-1, 0)] * 3), tables)
    address = Compilation([unit], tables).addresses()["f1_wide"]
    return ca.Function("f", [X], [ca.vertcat(*values)]), ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2)(address)


@given(st.integers(0, 1000))
def test_a_wide_function_has_every_operation_right_in_every_lane(every_operation, seed):
    (function, wide), rng = every_operation, np.random.default_rng(seed)
    shape = (2, batch_width)
    x = np.where(rng.random(shape) < 0.4, rng.choice(ODD_NUMBERS, shape), 1.5 * rng.normal(size=shape))
    found = np.zeros((function.nnz_out(0), batch_width))
    inputs, outputs = (ctypes.c_void_p * BatchInput.BATCH_INPUTS)(), (ctypes.c_void_p * 2)(found.ctypes.data)
    inputs[BatchInput.BATCH_STATE] = x.ctypes.data
    wide(inputs, outputs)
    np.testing.assert_allclose(found, function(x).full(), rtol=1e-14, atol=1e-15)


def timed_cart():
    return cart(
        parameters={"gain": {"guess": 1.5}, "distance": 1},
        model={"states": {"x": 1, "v": 1}, "controls": {"a": 1}, "dynamics": {"x": "v + sin(t*x)", "v": "gain*a*v*t"}},
        constraints=["x*v <= 3 + t"],
        phases=[
            {"intervals": n, "duration": {"max": 1}, "hold": hold} for n, hold in ((11, "foh"), (1, "zoh"), (8, "zoh"))
        ],
        objective={"minimize": "integral(a**2*exp(-t*x))"},
        enforce="continuous",
    )


def test_a_phase_with_impulses_is_not_batched_with_one_that_has_the_same_rates():
    model = {"states": {"x": 1, "v": 1}, "controls": {"a": 1}, "dynamics": {"x": "v", "v": 0}}
    phase = {"intervals": 3, "duration": 1}
    mission = scptraj.Mission(
        model=model,
        phases=[phase | {"impulse": {"v": "v + a"}}, phase],
        initial={"x": 0, "v": 0},
        constraints=["abs(a) <= 1"],
        objective={"maximize": "v"},
    )
    assert scptraj.solve(mission).objective == pytest.approx(4, abs=1e-4)  # a kick at each of the first phase's nodes


@functools.cache
def built_both_ways(name):
    def build():
        ready = prepared(timed_cart() if name == "timed" else shipped(name).replace(enforce="continuous"))
        return ready.built_for(ready.problem.parameters.nominal).borrow(ready.problem.parameters.nominal)

    with mock.patch("scptraj.transcription.batches.MOST_BATCHED_SLOTS", 0):
        one_by_one = build()
    return build(), one_by_one


def derivatives(workspace, seed):
    """At a random point, where each interval has a random scheme and some have a busy probe."""
    core, arrays, rng = workspace.core, workspace.arrays, np.random.default_rng(seed)
    layout = workspace.built.layout
    n, m, intervals = layout.nodes.total, layout.rows.total, len(arrays.shooting.substeps)
    core.start(Start.FROM_GUESS), core.linearize()
    chosen = arrays.shooting.substeps.copy()
    arrays.shooting.substeps[:] = rng.choice([1, 2, 3, 5, 70], intervals, p=[0.4, 0.3, 0.15, 0.1, 0.05])
    arrays.shooting.method[:] = rng.choice(list(Integrator), intervals, p=[0.8, 0.1, 0.1])
    for rows, _ in layout.rows.probes:
        if len(rows) and rng.random() < 0.2:
            arrays.probes.choice[rows.start], arrays.probes.fraction[rows.start] = 0, rng.random()
    d, curved = np.zeros((2, len(arrays.iterate.z)))
    d[:n] = arrays.scales.of_variable[:n] * rng.normal(size=n)
    arrays.iterate.z[:] += 0.01 * d
    arrays.iterate.y[:m] = rng.normal(size=m) / arrays.scales.reach[:m]
    core.evaluate()
    values = arrays.iterate.g / arrays.scales.reach
    core.differentiate(), core.hessian_product(d, curved)
    rows, columns = layout.pattern.coordinates()
    scale = arrays.scales.of_variable
    slopes = arrays.linearization.H * scale[columns] / arrays.scales.reach[rows]
    return (
        chosen,
        values,
        arrays.iterate.g / arrays.scales.reach,
        slopes,
        arrays.linearization.gradient * scale,
        curved * scale,
    )


@pytest.mark.parametrize("name", ["timed", "flip_landing", "booster_6dof", "interceptor_climb"])
@given(seed=st.integers(0, 1000))
def test_batches_give_the_substeps_values_and_derivatives_of_single_intervals(name, seed):
    batched, one_by_one = built_both_ways(name)
    assert all(model.function >= 0 for model in batched.built.transcription.code.batches.model)
    assert all(model.function < 0 for model in one_by_one.built.transcription.code.batches.model)
    for found, expected in zip(derivatives(batched, seed), derivatives(one_by_one, seed), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * abs(expected).max())
