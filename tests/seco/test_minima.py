"""`solved` means a local minimum: the loop steps off maxima, saddles and plateaus, and unwinds angles."""

import numpy as np
import pytest
from truth import assert_flies

import scptraj


def _drifter(rate, objective, **keys):
    model = {"states": {"x": 1}, "controls": {"u": 1}, "dynamics": {"x": rate}}
    return scptraj.Mission(model, intervals=8, duration=3, initial={"x": 0}, objective=objective, **keys)


@pytest.mark.parametrize(
    ("rate", "objective", "least"),
    [
        ("cos(u)", {"minimize": "x"}, -3),  # the guess is the maximum
        ("u", {"minimize": "-x**2"}, -144),
        ("u", {"minimize": "integral(u**2) - x**2"}, 48 - 144),  # a saddle: only a steady u goes down
        ("u**4", {"maximize": "x"}, 768),  # a plateau: no slope and no curvature
    ],
)
@pytest.mark.parametrize("solver", ["fdfbs", "pipg"])
def test_a_guess_with_no_slope_is_left_if_it_is_no_minimum(rate, objective, least, solver):
    mission = _drifter(rate, objective, constraints=["abs(u) <= 4"], solver={"solver": solver})
    result = scptraj.solve(mission)
    assert assert_flies(mission, result).objective == pytest.approx(least, rel=1e-3)
    assert np.array_equal(scptraj.solve(mission)["u"], result["u"])


def test_a_guess_that_is_the_minimum_is_kept():
    result = scptraj.solve(_drifter("u", {"minimize": "integral(u**2) - 0.1*x**2"}, constraints=["abs(u) <= 4"]))
    assert (result.status, result.objective) == ("solved", pytest.approx(0, abs=1e-8))


def _valley(steepness):
    objective = {"minimize": "2 + 1/(1 + k*x)**4 - 1/(1 + k*(3 - x))**4"}
    return _drifter("u", objective, constraints=["abs(u) <= 1"], parameters={"k": steepness})


@pytest.mark.parametrize("steepness", [16, 18, 20, 22])
def test_a_flat_valley_is_crossed_to_where_it_falls_again(steepness):
    """The objective falls all the way to the furthest x, but by under a tolerance over the middle third."""
    result = scptraj.solve(_valley(steepness))
    assert (result.status, result["x"][-1]) == ("solved", pytest.approx(3, abs=0.02))


@pytest.mark.parametrize("steepness", [13, 14, 15, 16, 17, 20, 21])
def test_a_pole_just_beyond_the_limits_does_not_dull_the_stop(steepness):
    """Steps that overshoot x = 3 meet values of -1e14. Against those, a slope of 50 is as good as none."""
    result = scptraj.solve(_valley(steepness))
    assert (result.status, result.objective) == ("solved", pytest.approx(1, abs=2e-3))


def test_a_straight_guess_through_the_middle_of_an_obstacle_goes_round_it():
    """At a speed of one, the way round a disc of radius 3 from 5 away is two tangents and an arc."""
    model = {"states": {"r": 2}, "controls": {"v": 2}, "dynamics": {"r": "v"}}
    keys = {"initial": {"r": [-5, 0]}, "final": {"r": [5, 0]}, "constraints": ["norm(v) <= 1", "norm(r) >= 3"]}
    mission = scptraj.Mission(model, intervals=40, duration={"min": 1, "max": 30}, objective={"minimize": "t"}, **keys)
    assert assert_flies(mission, scptraj.solve(mission)).objective == pytest.approx(8 + 6 * np.arcsin(0.6), rel=3e-3)


def test_an_angle_does_not_spin_round_within_an_interval():
    model = {"states": {"r": 2}, "controls": {"heading": 1}, "dynamics": {"r": "[cos(heading), sin(heading)]"}}
    keys = {"initial": {"r": [0, 0]}, "objective": {"minimize": "r[0]"}, "intervals": 4, "duration": 2}
    phases = scptraj.solve(scptraj.Mission(model, guess={"heading": {"from": "-5*pi", "to": "3*pi"}}, **keys))
    assert (phases.status, phases.objective) == ("solved", pytest.approx(-2, rel=1e-4))
