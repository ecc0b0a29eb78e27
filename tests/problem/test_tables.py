import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline, PchipInterpolator, RegularGridInterpolator

import scptraj
from scptraj.language.pchip import pchip
from scptraj.language.splines import cubic


def evaluated(grid, values, method, points):
    model = scptraj.Model()
    x = model.state("x", len(grid))
    found = model.table("f", grid, values, method)(*ca.vertsplit(x))
    return [np.array(part) for part in ca.Function("f", [x], [found, ca.gradient(found, x)])(np.transpose(points))]


@given(st.integers(0, 10**6), st.integers(2, 60), st.integers(2, 6))
def test_tables_agree_with_scipy_and_are_constant_beyond_their_grid(seed, rows, columns):
    rng = np.random.default_rng(seed)
    grid = [np.cumsum(rng.uniform(0.5, 2, rows)), np.linspace(-1, 1, columns)]
    values, points = rng.normal(size=(rows, columns)), rng.uniform([-2, -1.3], [grid[0][-1] + 2, 1.3], (9, 2))
    inside = np.clip(points, *np.transpose([axis[[0, -1]] for axis in grid]))
    splined = [float(CubicSpline(grid[1], CubicSpline(grid[0], values)(a))(b)) for a, b in inside]
    assert evaluated(grid, values, "cubic", points)[0][0] == pytest.approx(splined, abs=1e-9)
    assert evaluated(grid, values, "linear", points)[0][0] == pytest.approx(
        RegularGridInterpolator(grid, values)(inside)
    )


@pytest.mark.parametrize("method", ["cubic", "pchip", "linear", None])
@pytest.mark.parametrize("values", [np.zeros((5, 3)), np.full((5, 3), 7.0), np.arange(15.0).reshape(5, 3) ** 2])
def test_zero_constant_and_non_square_tables_give_back_their_grid(method, values):
    grid = [[0, 1, 2, 4, 8], [3, 2, 0]]
    found, slopes = evaluated(grid, values, method, [(a, b) for a in grid[0] for b in grid[1]])
    assert found[0] == pytest.approx(values.ravel(), abs=1e-10)
    assert np.isfinite(slopes).all()


MOTOR = [0, 0.05, 0.12, 0.7, 1.8, 1.82, 1.87, 2.7, 3.6, 3.9, 4.0], [0, 480, 560, 550, 510, 560, 510, 480, 440, 200, 0]


def reading(expression, **table):
    """A mission whose objective is the integral of the expression over four seconds."""
    model = {"states": {"x": 1, "y": 1}, "tables": {"f": table}, "dynamics": {"x": expression, "y": 0}}
    return scptraj.Mission(model, intervals=40, duration=4, initial={"x": 0, "y": 0}, objective={"maximize": "x"})


def test_with_no_method_a_motor_keeps_its_impulse_stays_positive_and_says_so():
    result = scptraj.solve(reading("f(t)", grid=MOTOR[0], values=MOTOR[1]))
    assert result.objective == pytest.approx(np.trapezoid(MOTOR[1], MOTOR[0]), rel=0.01)
    [warning] = result.warnings
    assert "model.tables.f" in warning and "overshoot" in warning and "pchip" in warning
    points = np.linspace(0, 4, 2001)[:, None]
    thrust = evaluated(MOTOR[:1], MOTOR[1], None, points)[0][0]
    assert thrust == pytest.approx(PchipInterpolator(*MOTOR)(points[:, 0]), abs=1e-9)

    asked = scptraj.solve(reading("f(t)", grid=MOTOR[0], values=MOTOR[1], method="cubic"))
    assert (asked.objective, asked.warnings) == (pytest.approx(CubicSpline(*MOTOR).integrate(0, 4), rel=1e-3), [])


def test_with_no_method_smooth_data_stays_cubic_unless_it_would_change_sign():
    x, between = np.linspace(0, 6, 20), np.linspace(0, 6, 101)
    assert evaluated([x], np.sin(x), None, between[:, None])[0][0] == pytest.approx(CubicSpline(x, np.sin(x))(between))
    tail = np.r_[np.exp(-2 * x[:9]), np.zeros(11)]
    assert -1e-3 < CubicSpline(x, tail)(between).min() < 0
    assert evaluated([x], tail, None, between[:, None])[0].min() > -1e-15


def test_an_exact_repeat_is_dropped_and_a_step_is_refused():
    assert evaluated([[0, 1, 1, 2]], [0, 3, 3, 4], "linear", [[0.5], [1.5]])[0][0] == pytest.approx([1.5, 3.5])
    with pytest.raises(scptraj.MissionError, match="neither rises nor falls"):
        evaluated([[0, 1, 1, 2]], [0, 3, 5, 4], "linear", [[0.5]])


@given(st.integers(2, 30), st.integers(0, 1000))
def test_cubics_and_pchips_have_the_coefficients_of_scipys(points, seed):
    rng = np.random.default_rng(seed)
    axis = np.cumsum(10 ** rng.uniform(-1.5, 1.5, points))
    values = rng.normal(size=points).round(seed % 3)  # with level stretches
    powers = np.diff(axis)[:, None] ** np.arange(3, -1, -1)
    for ours, theirs in ((cubic, CubicSpline), (pchip, PchipInterpolator)):
        expected = theirs(axis, values).c.T * powers
        assert ours([axis], values) * powers == pytest.approx(expected, abs=1e-9 * abs(expected).max())
