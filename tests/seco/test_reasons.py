"""A solve that fails says what really happened."""

import json
import math
import re

import casadi as ca
import pytest
from exports import build, example, run
from truth import cart, with_gain

import scptraj


def _planar(**keys):
    model = {"states": {"r": 2, "v": 2}, "controls": {"a": 2}, "dynamics": {"r": "v", "v": "a"}}
    usual = {"initial": {"r": 0, "v": 0}, "objective": {"minimize": "integral(sumsqr(a))"}, "parameters": {"most": 2}}
    return scptraj.Mission(model, intervals=6, duration=4, **usual | keys)


def _texts(result):
    return " | ".join(cause["text"] for cause in result.diagnosis)


@pytest.mark.parametrize(
    ("keys", "gap"),
    [
        ({"constraints": ["3 <= norm(a) <= most"]}, 1),
        ({"constraints": ["norm(a) >= 3", "2*norm(a) <= 2*most"]}, 1),
        ({"constraints": ["norm(a) <= most", "a[1] <= -2.5"]}, 0.5),
        ({"constraints": ["sumsqr(a) <= most", "a[0]**2 + a[1]**2 >= 3.5"]}, 1.5),
        ({"constraints": ["r[0]*v[1] <= most"], "final": ["r[0]*v[1] == 2.75"]}, 0.75),
        ({"constraints": ["r[0] + r[1] <= most"], "final": ["r[1] + r[0] >= 3"]}, 1),
    ],
)
def test_limits_that_contradict_each_other_are_told_before_iterating(keys, gap):
    mission = _planar(guess={"a": [1, -1], "v": [1, 1], "r": [1, 1]}, **keys)
    result = scptraj.solve(mission)
    assert (result.status, result.iterations, result.diagnosis[0]["shortfall"]) == ("infeasible", 0, pytest.approx(gap))
    assert scptraj.solve(mission, parameters={"most": 4}).status == "solved"


def test_limits_at_the_two_ends_need_not_agree():
    mission = _planar(initial=["r == 0", "v == 0", "norm(a) <= 0.1"], final=["norm(a) >= 1"], guess={"a": [1, 0]})
    assert scptraj.solve(mission).status == "solved"


def test_check_tells_of_a_contradiction(command, tmp_path):
    (tmp_path / "m.yaml").write_text(
        "model: {states: {r: 2}, controls: {v: 2}, dynamics: {r: v}}\nintervals: 4\nduration: 1\n"
        "constraints: [9 <= norm(v) <= 7]\nobjective: {minimize: sumsqr(r)}\n"
    )
    code, out, _ = command("check", "m.yaml")
    assert (code, "the lower limit is 2 above the upper" in out) == (1, True)


def _slew(longest):
    rate = "0.5*[-dot(q[1:4], w), q[0]*w + cross(q[1:4], w)]"
    model = {"states": {"q": 4}, "controls": {"w": 3}, "dynamics": {"q": rate}}
    keys = {"initial": {"q": [1, 0, 0, 0]}, "final": {"q": "[-cos(20*deg), 0, -sin(20*deg), 0]"}}
    keys |= {"constraints": ["norm(w) <= 0.1"], "objective": {"minimize": "integral(sumsqr(w))"}}
    return scptraj.Mission(model, intervals=12, duration=longest, **keys)


def test_a_quaternion_of_the_other_sign_is_pointed_out():
    too_quick, long_way = scptraj.solve(_slew(10)), scptraj.solve(_slew(80))
    assert (too_quick.status != "solved", long_way.status) == (True, "solved")
    for text in (_texts(too_quick), long_way.warnings[0]):
        assert re.search("other sign.*320 deg.*40 deg away", text)
    assert not scptraj.solve(_slew(10).replace(final={"q": "[cos(20*deg), 0, sin(20*deg), 0]"})).warnings


def test_a_guess_of_zero_that_gives_no_direction_is_named():
    model = {"states": {"x": 1, "v": 1}, "controls": {"a": 1}, "dynamics": {"x": "v", "v": "a**3"}}
    assert "the guess of 'a' is zero" in _texts(scptraj.solve(cart(model=model), max_iterations=2))
    assert "is zero" not in _texts(scptraj.solve(cart(model=model, guess={"a": 1}), max_iterations=2))


def test_stiff_dynamics_are_named():
    model = {"states": {"x": 1, "v": 1}, "controls": {"a": 1}, "dynamics": {"x": "v", "v": "1e6*(sin(a) - v)"}}
    assert "stiff" in _texts(scptraj.solve(cart(model=model, final={"x": 0.9}, guess={"a": 1}), max_iterations=2))


@pytest.mark.parametrize("rate", [35, 60])
def test_an_unstable_plant_is_told_so_with_its_growth_factor(rate):
    model = {"states": {"x": 1}, "controls": {"u": 1}, "dynamics": {"x": f"{rate}*x + u"}}
    keys = {"initial": {"x": 1}, "final": {"x": 0}, "objective": {"minimize": "integral(x**2 + u**2)"}}
    mission = scptraj.Mission(model, intervals=40, duration=1, **keys)
    result = scptraj.solve(mission)
    factor = re.search(r"too unstable to fly open loop.* factor of (\S+)", result.diagnosis[0]["text"])
    assert (result.status, math.log(float(factor[1]))) == ("inaccurate", pytest.approx(rate, rel=0.01))
    assert scptraj.solve(mission, flight_check="intervals").status == "solved"


def test_a_missing_limit_is_suspected_only_if_the_objective_runs_away():
    assert "is a limit missing?" in _texts(scptraj.solve(cart(final={}, objective={"maximize": "x"})))
    model = {"states": {"x": 1, "v": 1}, "controls": {"a": 1}, "dynamics": {"x": "v", "v": "atan(a)"}}
    beyond_reach = scptraj.solve(cart(model=model))
    assert beyond_reach.status != "solved"
    assert "is a limit missing?" not in _texts(beyond_reach)


def _short_rail():
    x = ca.MX.sym("x")
    gain = ca.Function(
        "rail", [x], [(1 + 1e-9 * x).attachAssert(x < 0.5, "past the end of the rail")], {"never_inline": True}
    )
    return with_gain(gain)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_a_casadi_function_that_fails_is_an_error_with_its_cause(is_compiled, monkeypatch):
    if not is_compiled:
        monkeypatch.setattr("scptraj.transcription.compiler.Compilation.addresses", lambda *_: None)
    mission = _short_rail()
    with pytest.raises(scptraj.MissionError, match=r"'rail'.*past the end of the rail"):
        scptraj.solve(mission)
    assert scptraj.solve(mission, parameters={"distance": 0.1}).objective == pytest.approx(12 * 0.01, rel=1e-3)


def test_in_exported_c_that_is_a_numerical_error(tmp_path):
    library = build(_short_rail().replace(parameters={"distance": 0.1}), tmp_path)
    failed = json.loads(run(library, "./example", "distance=1", check=False).stdout)
    assert (example(library).status, scptraj.Result(failed).status) == ("solved", "numerical_error")


def test_an_equality_that_cannot_hold_between_nodes_is_told_as_that():
    model = {"states": {"r": 2}, "controls": {"u": 2}, "dynamics": {"r": "u + [r[1], 0]"}}
    keys = {"constraints": ["sumsqr(u) == 1"], "objective": {"maximize": "r[0]"}, "guess": {"u": [0.6, 0.8]}}
    mission = scptraj.Mission(model, intervals=5, duration=3, initial={"r": 0}, enforce="continuous", **keys)
    result = scptraj.solve(mission)
    assert result.status == "inaccurate"
    assert any("'sumsqr(u) == 1' is held only at the nodes" in cause["text"] for cause in result.diagnosis)
    assert scptraj.solve(mission.replace(intervals=150)).status == "solved"
