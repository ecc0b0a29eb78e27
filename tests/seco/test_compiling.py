import json
import os
import subprocess
import sys
import threading

import pytest
from truth import cart, nominal, shipped

import scptraj
from benchmarks.common import with_intervals
from scptraj.seco import workspace
from scptraj.transcription import compiler, wide_source


def _solve_apart(folder, **environment):
    command = [
        sys.executable,
        "-P",
        "-m",
        "scptraj",
        "solve",
        "flip_landing",
        "--no-report",
        "--json",
        "--out",
        folder / "out",
    ]
    environment = os.environ | {"SCPTRAJ_CACHE": str(folder / "cache")} | environment
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert json.loads(run.stdout)["objective"] == pytest.approx(nominal("flip_landing").objective, abs=0.1)
    return run.stderr


def test_with_no_compiler_it_interprets_and_says_so_once(tmp_path):
    assert _solve_apart(tmp_path, PATH=str(tmp_path), CC="").count("interpreting") == 1


def test_the_portable_kernel_and_a_damaged_cache_give_the_same_answer(tmp_path):
    assert "interpreting" not in _solve_apart(tmp_path, SCPTRAJ_PORTABLE="1")
    libraries = list((tmp_path / "cache").glob("*.so"))
    assert libraries
    for library in libraries:
        library.write_bytes(library.read_bytes()[:3000])
    assert "interpreting" not in _solve_apart(tmp_path, SCPTRAJ_PORTABLE="1")


def test_the_kernel_for_avx2_gives_the_same_answer(tmp_path):
    assert "interpreting" not in _solve_apart(tmp_path, SCPTRAJ_PORTABLE="avx2")


def test_a_finer_grid_and_new_parameters_compile_nothing(monkeypatch):
    nominal("mars_descent")
    monkeypatch.setattr(compiler.subprocess, "run", lambda *_, **__: pytest.fail("it compiled"))
    finer = with_intervals(shipped("mars_descent"), 10).replace(parameters={"isp": 230})
    assert scptraj.solve(finer, parameters={"wet_mass": 1900}).status == "solved"


def test_a_cached_library_is_found_without_writing_its_source(monkeypatch):
    expected = scptraj.solve(cart(parameters={"gain": 1, "distance": 1})).objective
    monkeypatch.setattr(compiler, "_loaded", {})  # as in a second process
    monkeypatch.setattr(compiler, "_source", lambda *_: pytest.fail("it wrote C"))
    monkeypatch.setattr(wide_source, "_source", lambda *_: pytest.fail("it wrote wide C"))
    assert scptraj.solve(cart(parameters={"gain": 1, "distance": 1})).objective == expected


def test_a_compiler_that_cannot_be_found_is_reported(monkeypatch, caplog):
    monkeypatch.setenv("CC", "no-such-cc -O2")
    assert scptraj.solve(cart()).objective == pytest.approx(12, rel=1e-4)
    assert "CC names, 'no-such-cc -O2', was not found: using" in caplog.text


HOMELESS = """
import pwd
pwd.getpwuid = {}.__getitem__  # as for a container's user who has no entry
from scptraj.cli import main
main(["solve", "brachistochrone", "--out", "out"])
"""


def test_a_machine_with_no_home_folder_solves_and_reports(tmp_path):
    unset = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "SCPTRAJ_CACHE", "MPLCONFIGDIR")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    run = subprocess.run(
        [sys.executable, "-c", HOMELESS], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "no home folder" in run.stderr and "interpreting" not in run.stderr
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["out", "report.html", "result.json", "trajectory.csv"]


def test_a_command_reports_a_library_that_cannot_be_imported(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    monkeypatch.delitem(sys.modules, "scptraj.seco.subproblems", raising=False)
    code, _, errors = command("solve", "brachistochrone", "--no-report", "--preconditioner", "none", "--solver", "pipg")
    assert code == 2 and "cannot be imported" in errors and "scipy.sparse" in errors


def test_the_grid_is_laid_out_while_the_compiler_runs(monkeypatch, tmp_path):
    is_laid_out, run, lay_out = threading.Event(), subprocess.run, workspace.Layout
    monkeypatch.setenv("SCPTRAJ_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "_loaded", {})
    monkeypatch.setattr(workspace, "Layout", lambda *given, **named: (lay_out(*given, **named), is_laid_out.set())[0])

    def run_when_laid_out(*given, **named):
        assert is_laid_out.wait(60)
        return run(*given, **named)

    monkeypatch.setattr(compiler.subprocess, "run", run_when_laid_out)
    assert scptraj.solve(cart()).objective == pytest.approx(12, rel=1e-4)
    assert list(tmp_path.glob("*.so"))
