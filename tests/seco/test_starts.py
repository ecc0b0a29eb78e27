"""`starts`: the best of several optima, and a list of the others."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from truth import cart

import scptraj
from benchmarks.outside.collection import problems

WELLS = "(x**2 - 1)**2 + 0.3*x"
MISSION = f"""
model: {{states: {{x: 1}}, controls: {{u: 1}}, dynamics: {{x: u}}}}
intervals: 5
duration: 1
initial: {{x: 0}}
constraints: [abs(u) <= 3]
objective: {{minimize: {WELLS} + 0.01*integral(u**2)}}
guess: {{u: 1, x: {{from: 0, to: 1}}}}
"""


def _well(bounds):
    return minimize_scalar(lambda x: (x**2 - 1) ** 2 + 0.3 * x + 0.01 * x**2, bounds=bounds, method="bounded").fun


@pytest.fixture
def wells(tmp_path):
    (tmp_path / "wells.yaml").write_text(MISSION)
    return scptraj.load_mission(tmp_path / "wells.yaml")


def test_the_best_optimum_is_returned_and_the_others_are_listed(wells, tmp_path):
    near, deep = _well((0.5, 2)), _well((-2, -0.5))
    assert (scptraj.solve(wells).objective, scptraj.solve(wells).optima) == (pytest.approx(near, abs=1e-4), [])
    result = scptraj.solve(wells, starts=24)
    assert [each["objective"] for each in result.optima] == pytest.approx([deep, near], abs=1e-4)
    assert (result.objective, result.optima[1]["starts"][0]) == (result.optima[0]["objective"], 0)
    assert "of 24 starts" in str(result)
    result.save(tmp_path / "result.json")
    assert scptraj.load_result(tmp_path / "result.json").optima == result.optima


def test_it_is_repeatable_whatever_the_cores(wells, monkeypatch):
    first = scptraj.solve(wells, starts=24)
    monkeypatch.setattr("scptraj.seco.starts._threads", lambda _: 5)
    second = scptraj.solve(wells, starts=24)
    assert first.optima == second.optima
    assert np.array_equal(first["u"], second["u"])


def test_with_one_optimum_the_mission_s_own_start_is_the_answer():
    result = scptraj.solve(cart(), starts=6)
    assert [each["starts"] for each in result.optima] == [list(range(6))]
    assert np.array_equal(result["a"], scptraj.solve(cart())["a"])


def test_an_infeasible_mission_stays_so():
    result = scptraj.solve(cart(constraints=["abs(a) <= 3"]), starts=4)
    assert (result.status, result.optima) == ("infeasible", [])


@pytest.mark.usefixtures("wells")
def test_from_the_command_line(command):
    code, out, _ = command("solve", "wells.yaml", "--starts", 24, "--json", "--no-report")
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(_well((-2, -0.5)), abs=1e-4))
    code, _, errors = command("solve", "wells.yaml", "--starts", 0)
    assert (code, "starts must be a whole number" in errors) == (2, True)


def test_an_optimum_that_was_hard_to_find_gets_a_second_opinion():
    """From a standing guess through the middle of three discs, the first start goes the long way round."""
    [problem] = [each for each in problems() if each.name == "emb_diffdrive"]
    single, usual = scptraj.solve(problem.path, starts=1), scptraj.solve(problem.path)
    assert (single.optima, usual.objective) == ([], pytest.approx(problem.optimum, abs=problem.tolerance))
    assert single.objective in [each["objective"] for each in usual.optima]
    assert scptraj.solve(problem.path, warm_start=single).optima == []


def test_controls_that_never_leave_their_guess_get_a_second_opinion():
    """The valve opens only beyond 0.1, and leaks a little the other way. That makes a minimum of a guess of zero."""
    model = {"states": {"x": 1}, "controls": {"u": 1}, "dynamics": {"x": "u/(1 + exp(-300*(u - 0.1))) - 0.001*u"}}
    keys = {"constraints": ["0 <= u <= 0.4"], "objective": {"maximize": "x"}, "guess": {"u": 0}}
    mission = scptraj.Mission(model, intervals=4, duration=2, initial={"x": 0}, **keys)
    assert scptraj.solve(mission, starts=1).objective == pytest.approx(0, abs=1e-6)
    assert scptraj.solve(mission).objective > 0.2


def test_a_steep_start_with_no_keep_out_in_the_way_is_solved_once():
    assert scptraj.solve("interceptor_climb").optima == []


def test_controls_that_are_pinned_call_for_no_second_opinion():
    """A throw at 10 m/s goes furthest in a second if it is level."""
    model = {"states": {"x": 1, "angle": 1}, "controls": {"u": 1}, "dynamics": {"x": "10*cos(angle) + u", "angle": 0}}
    keys = {"constraints": ["u == 0"], "objective": {"maximize": "x"}, "guess": {"angle": 0.5}}
    result = scptraj.solve(scptraj.Mission(model, intervals=4, duration=1, initial={"x": 0}, **keys))
    assert (result.objective, result.optima) == (pytest.approx(10), [])


@pytest.mark.parametrize("coast_first", [True, False])
def test_a_long_phase_with_no_controls_beside_a_short_one_with_some(coast_first):
    coast = {"name": "coast", "intervals": 30, "model": {"states": {"x": 1}, "dynamics": {"x": 1}}}
    push = {"name": "push", "intervals": 2, "model": {"states": {"x": 1}, "controls": {"u": 1}, "dynamics": {"x": "u"}}}
    phases = [each | {"duration": 1} for each in (coast, push | {"constraints": ["abs(u) <= 2"]})]
    mission = scptraj.Mission(phases=phases[:: 1 if coast_first else -1], initial={"x": 0}, objective={"maximize": "x"})
    assert scptraj.solve(mission).objective == pytest.approx(3, rel=1e-5)
