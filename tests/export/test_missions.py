import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from exports import AS_IN_PYTHON, build, example, program, run
from scptraj.models import afti16
from truth import OPTIMA, ROOT, SHIPPED, assert_flies, cart, nominal, shipped

import scptraj
from benchmarks.flight_code import cortex_sizes
from scptraj.api.mission import prepared

SPENT_FROM = {"flip_landing": 100_000, "mars_descent": 1905, "booster_6dof": 30_000, "booster_alpha_limit": 30_000}
UNGUIDED = {"balanced_field": "branches", "launch_and_return": "branches", "dynamic_soaring": "an earlier time"}
MATHS = r"(a?(sin|cos|tan)h?|sincos|atan2|sqrt|pow|exp|log|fabs|fmin|fmax|floor|ceil|hypot|copysign)"


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_mission_exports(tmp_path, caplog, name):
    mission, start = shipped(name), SPENT_FROM.get(name, 0)
    result = example(build(mission, tmp_path))
    assert ("p_guide(" in (tmp_path / "p.h").read_text()) == (name not in UNGUIDED)
    assert UNGUIDED.get(name, "") in caplog.text
    assert_flies(mission, result, optimum=OPTIMA.get(name))
    assert result.objective - start == pytest.approx(nominal(name).objective - start, rel=5e-4)
    if name in SPENT_FROM:
        r0 = 1.03 * mission.parameters["r0"]
        assert_flies(mission, example(tmp_path, "r0=" + ",".join(map(str, r0)), "isp=280"), {"r0": r0, "isp": 280})

    symbols = [line.split()[-2:] for line in run(tmp_path, "nm", "libp.a").stdout.splitlines() if " " in line]
    assert not [name for kind, name in symbols if kind in "bBdDcCgGsS"], "writable data"
    assert all(name.startswith("p_") for kind, name in symbols if kind in "TR")
    needed = {name for kind, name in symbols if kind == "U" and not name.startswith(("p_", "__stack_chk", "_GLOBAL"))}
    assert all(re.fullmatch(MATHS + "|mem(set|cpy|move)", name) for name in needed), needed


STEPS = """
#include <stdio.h>
#include "p.h"
static p_workspace w;
static p_result r;
int main(void) {
  p_initialize(&w);
  for (int budget = 1; budget <= %d; ++budget) {
    p_solve(&w, P_COLD, budget, &r);
    printf("%%s %%d %%d %%.17g", p_status_name(r.status), r.iterations, r.inner_iterations, r.objective);
    for (int k = 0; k < P_NODES; ++k) printf(" %%.17g", r.controls[k][0]);
    puts("");
  }
}
"""


@pytest.mark.parametrize(
    ("name", "enforce", "options"),
    [
        ("flip_landing", "nodes", {}),
        ("brachistochrone", "nodes", {"solver": "pipg"}),
        ("flip_landing", "nodes", {"metric": "full"}),
        ("quadrotor_obstacles", "continuous", {}),
        ("mars_descent", "nodes", {}),  # by way of a sketch
    ],
    ids=str,
)
def test_the_c_driver_follows_the_python_loop_iteration_by_iteration(tmp_path, monkeypatch, name, enforce, options):
    monkeypatch.setattr("scptraj.transcription.batches.MOST_BATCHED_SLOTS", 0)  # an export's arithmetic
    mission = shipped(name).replace(enforce=enforce)
    count = scptraj.solve(mission, **options).iterations + 1
    build(mission, tmp_path, kernel=f"-O{int(not options)} {AS_IN_PYTHON}", guidance=not options, **options)
    lines = program(tmp_path, STEPS % count, "libp.a").splitlines()
    assert lines[-1].startswith("solved")
    for budget, (status, iterations, inner, *numbers) in enumerate(map(str.split, lines), 1):
        ours = scptraj.solve(mission, max_iterations=budget, **options)
        control = ours[next(iter(prepared(mission).problem.statement.model.controls))].reshape(len(ours["t"]), -1)[:, 0]
        assert (status, int(iterations)) == (ours.status, ours.iterations)
        assert int(inner) == sum(row["inner_iterations"] for row in ours.history)
        assert np.array(numbers, float) == pytest.approx(np.r_[ours.objective, control], rel=1e-9, abs=1e-9)


def test_the_life_cycle_under_the_sanitizers(tmp_path):
    flags = "-g -fsanitize=address,undefined -fno-sanitize-recover=all"
    build(shipped("flip_landing"), tmp_path / "a", flags, kernel="", prefix="a")
    build(cart(), tmp_path / "b", flags, kernel="-fno-sanitize=all", prefix="b", solver="pipg", guidance=False)
    source = Path(__file__).with_name("life_cycle.c").read_text()
    assert program(tmp_path, source, *flags.split(), "a/liba.a", "b/libb.a", "-pthread") == ""


def test_the_example_refuses_bad_arguments_and_its_output_is_a_result(tmp_path):
    mission = cart(constraints=["gain*abs(a) <= 20"])
    build(mission, tmp_path, parameters={"distance": 2})
    for argument in ("gain", "gain=", "gain=nan", "gain=1x", "gain=1,2", "gian=1", "gain=-1"):
        assert run(tmp_path, "./example", argument, check=False).returncode == 2, argument
    assert run(tmp_path, "./example", "distance=9", check=False).returncode == 1
    (tmp_path / "result.json").write_text(run(tmp_path, "./example").stdout)
    result = scptraj.load_result(tmp_path)
    result.report(tmp_path / "report.html")
    assert result.objective == pytest.approx(48, rel=1e-4)
    assert scptraj.solve(mission, warm_start=result).status == "solved"


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs cmake")
def test_cmake_builds_it_too(tmp_path):
    scptraj.export_c(cart(), tmp_path)
    run(tmp_path, "cmake", "-B", "build", "-DCMAKE_BUILD_TYPE=None"), run(tmp_path, "cmake", "--build", "build")
    assert example(tmp_path / "build").objective == pytest.approx(12, rel=1e-4)


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs gcc-arm-none-eabi")
@pytest.mark.parametrize(
    ("make", "most"),
    [(lambda: "flip_landing", {False: 200e3, True: 350e3}), (afti16.controller, {False: 60e3})],
    ids=["landing", "controller"],
)
def test_it_fits_a_cortex_m7_with_a_bounded_stack(tmp_path, make, most):
    scptraj.export_c(make(), tmp_path, prefix="s")
    for of_guidance, most_code in most.items():
        code, _, stack = cortex_sizes(tmp_path, of_guidance)
        assert 10e3 < code < most_code
        assert 1e3 < stack < 10e3


@pytest.mark.parametrize(
    "option", [("--solver", "cvxpy"), ("--preconditioner", "sdp"), ("--metric", "trace"), ("--prefix", "1;x")]
)
def test_what_cannot_be_exported_is_refused_by_name(command, option):
    code, _, errors = command("export", "flip_landing", "--out", "c", *option)
    assert (code, Path("c").exists()) == (2, False)
    assert f"'{option[1]}'" in errors


def test_only_its_own_files_are_overwritten(command):
    export = ["export", "brachistochrone", "--out", "c"]
    Path("c").mkdir(), Path("c/Makefile").write_text("mine"), Path("c/notes").write_text("mine")
    assert command(*export)[0] == 2
    assert sorted(path.name for path in Path("c").iterdir()) == ["Makefile", "notes"]
    Path("c/Makefile").unlink()
    assert command(*export)[0] == command(*export, "--prefix", "other")[0] == 0
    assert not Path("c/brachistochrone.h").exists()
    for path in Path("c/kernel").glob("*/*"):
        own = ROOT / "scptraj/kernel/c" / path.relative_to("c/kernel")
        assert path.name == "names.h" or path.read_bytes() == own.read_bytes()
    Path("c/example.c").write_text("mine")
    assert "example.c (edited)" in command(*export)[2]
    assert Path("c/example.c").read_text() == Path("c/notes").read_text() == "mine"
