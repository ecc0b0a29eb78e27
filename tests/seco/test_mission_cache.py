"""A mission file is read and derived once, and never taken from the cache when anything has changed."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scptraj
from scptraj.api.mission import prepared
from scptraj.seco import mission_cache

# The optimum is 12 (distance / gain)².
CART = """\
model:
  states: {x: 1, v: 1}
  controls: {a: 1}
  tables: {gain: {file: gain.csv}}
  dynamics: {x: v, v: gain(x)*a}
parameters: {distance: 1, side: 1}
intervals: 10
duration: 1
initial: {x: 0, v: 0}
final: {x: distance, v: 0}
objective: {minimize: integral(a**2)}
"""


def write_gain(path, gain):
    path.write_text(f"x,gain\n-1,{gain}\n9,{gain}\n")


@pytest.fixture
def cart_file(tmp_path):
    write_gain(tmp_path / "gain.csv", 1)
    (tmp_path / "cart.yaml").write_text(CART)
    return tmp_path / "cart.yaml"


def entry_of(mission_file):
    return mission_cache.entry_path(mission_file)


@contextmanager
def nothing_read_or_derived():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("prepared.read_problem", "prepared.Transcription", "workspace.Layout"):
            patch.setattr(f"scptraj.seco.{name}", lambda *_, name=name, **__: pytest.fail(f"it called {name}"))
        yield


def objective(mission_file, **options):
    result = scptraj.solve(mission_file, **options)
    assert result.status == "solved"
    return result.objective


def saved(result, path):
    result.save(path)
    return path.read_text()


@pytest.mark.parametrize("name", ["flip_landing", "interceptor_climb", "staged_ascent", "quadrotor_obstacles"])
def test_a_cached_mission_gives_the_same_result_to_the_last_bit(name, tmp_path):
    fresh = scptraj.solve(scptraj.load_mission(name).replace())  # which is read and derived again
    scptraj.solve(name, max_iterations=1)
    with nothing_read_or_derived():
        mission = scptraj.load_mission(name)
        prepared(mission).built_for(prepared(mission).problem.parameters.nominal)
    assert saved(scptraj.solve(mission), tmp_path / "a.json") == saved(fresh, tmp_path / "b.json")


SECOND_PROCESS = """
import sys, scptraj
from scptraj.seco import prepared
prepared.read_problem = prepared.Transcription = None
result = scptraj.solve(sys.argv[1], parameters={"distance": 2})
print(result.objective, result.sensitivities["distance"])
"""


@pytest.mark.parametrize("environment", [{}, {"PATH": "", "CC": ""}], ids=["as it was", "with no compiler"])
def test_another_process_finds_it(cart_file, environment):
    objective(cart_file)
    command = [sys.executable, "-P", "-c", SECOND_PROCESS, cart_file]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert list(map(float, run.stdout.split())) == pytest.approx([48, 48], rel=1e-3)


def test_a_cached_mission_is_replaced_dispersed_and_exported(cart_file, tmp_path):
    cart_file.write_text(CART + "dispersions: {distance: {uniform: {low: 1, high: 2}}}\n")
    sources = []
    for folder in (tmp_path / "fresh", tmp_path / "cached"):
        mission = scptraj.load_mission(cart_file)
        scptraj.export_c(mission, folder)
        sources.append({path.name: path.read_text() for path in folder.rglob("*.[ch]")})
        assert entry_of(cart_file).exists()
    assert sources[0] == sources[1] != {}
    assert objective(mission.replace(duration=2)) == pytest.approx(12 / 8, rel=1e-4)
    cases = scptraj.disperse(mission, cases=3, workers=1, out=tmp_path / "campaign").cases
    assert cases["objective"].tolist() == pytest.approx((12 * cases["distance"] ** 2).tolist(), rel=1e-3)


@settings(max_examples=5)
@given(edits=st.lists(st.tuples(st.integers(1, 2), st.integers(1, 2)), min_size=2, max_size=3))
def test_every_edit_counts_though_no_size_or_time_changes(tmp_path_factory, edits):
    folder = tmp_path_factory.mktemp("edits")
    for distance, gain in edits:
        (folder / "cart.yaml").write_text(CART.replace("distance: 1", f"distance: {distance}"))
        write_gain(folder / "gain.csv", gain)
        for path in folder.iterdir():
            os.utime(path, (0, 0))
        assert objective(folder / "cart.yaml") == pytest.approx(12 * (distance / gain) ** 2, rel=1e-4)


def test_an_edit_between_reading_and_solving_counts_at_the_next_reading(cart_file):
    mission = scptraj.load_mission(cart_file)
    write_gain(cart_file.with_name("gain.csv"), 2)
    assert [objective(mission), objective(cart_file)] == pytest.approx([12, 3], rel=1e-4)


def test_a_guess_and_a_missing_file_count(cart_file):
    guess = cart_file.with_name("guess.csv")
    guess.write_text("t,x\n0,0\n1,1\n")
    cart_file.write_text(CART + "guess: guess.csv\n")
    objective(cart_file)
    guess.write_text("t,x\n0,0\n1,one\n")
    with pytest.raises(scptraj.MissionError, match="'one' is not a number"):
        scptraj.load_mission(cart_file)
    guess.unlink()
    with pytest.raises(scptraj.MissionError, match=r"cannot read .*guess\.csv"):
        scptraj.load_mission(cart_file)


def test_a_file_that_comes_to_hide_another_counts(cart_file):
    folder = cart_file.parent
    cart_file.write_text(CART.replace("gain.csv", r"data\gain.csv"))
    (folder / "data").mkdir()
    write_gain(folder / "data" / "gain.csv", 1)
    assert objective(cart_file) == pytest.approx(12, rel=1e-4)
    write_gain(folder / r"data\gain.csv", 2)
    assert objective(cart_file) == pytest.approx(3, rel=1e-4)


def test_one_name_in_two_folders_is_two_missions(tmp_path, monkeypatch):
    for gain in (1, 2):
        (folder := tmp_path / str(gain)).mkdir()
        (folder / "cart.yaml").write_text(CART)
        write_gain(folder / "gain.csv", gain)
        monkeypatch.chdir(folder)
        assert objective("cart.yaml") == pytest.approx(12 / gain**2, rel=1e-4)


MODEL = """import os, scptraj
model = scptraj.Model()
x, v, a = model.state("x"), model.state("v"), model.control("a")
model.dynamics(x=v, v=float(os.environ["GAIN"]) * a)
"""


def test_a_model_in_python_is_run_each_time(cart_file, monkeypatch):
    cart_file.with_name("cart.py").write_text(MODEL)
    cart_file.write_text("model: cart.py\n" + CART[CART.index("parameters") :])
    for gain in (1, 2):
        monkeypatch.setenv("GAIN", str(gain))
        assert objective(cart_file) == pytest.approx(12 / gain**2, rel=1e-4)


def test_warnings_are_given_each_time(cart_file, caplog):
    cart_file.write_text(CART.replace("x: distance", "x: gain(20)"))
    warnings = scptraj.solve(cart_file).warnings
    with nothing_read_or_derived():
        assert scptraj.solve(cart_file).warnings == warnings
    assert "beyond its grid" in warnings[0]
    cart_file.write_bytes((CART + "name: Köln\n").encode("cp1252"))
    for _ in range(2):
        objective(cart_file)
    assert caplog.text.count("is not UTF-8") == 2


def test_parameters_that_change_a_limits_shape_are_derived_again(cart_file):
    """With one sign it is a pair of bounds, and with the other a keep-out."""
    cart_file.write_text(CART + "constraints: [side*abs(a) <= 5]\n")

    def rows(mission, side):
        ready = prepared(mission)
        return [
            atom.exact for atom in ready.built_for(ready.problem.parameters.inputs(side)).transcription.paths[0].atoms
        ]

    assert not any(rows(cart_file, {"side": -1}))
    with nothing_read_or_derived():
        assert objective(cart_file, parameters={"side": -2}) == pytest.approx(12, rel=1e-4)
    assert all(rows(cart_file, {"side": 1}))
    assert objective(cart_file) > 12.01


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"gain", b"lost")]
)
def test_a_damaged_entry_is_made_again(cart_file, damage):
    objective(cart_file)
    entry_of(cart_file).write_bytes(damage(entry_of(cart_file).read_bytes()))
    assert mission_cache.find_entry(entry_of(cart_file)) is None
    objective(cart_file)
    with nothing_read_or_derived():
        assert objective(cart_file) == pytest.approx(12, rel=1e-4)


def test_other_software_has_other_entries(cart_file, monkeypatch, tmp_path):
    def software():
        return mission_cache._software.__wrapped__()

    seen = [software()]
    monkeypatch.setattr(scptraj.models, "__path__", [*scptraj.models.__path__, str(tmp_path)])
    monkeypatch.setattr(mission_cache, "_INSTALLED", ("a_library",))
    monkeypatch.syspath_prepend(tmp_path / "site")
    (tmp_path / "site").mkdir()
    for name, text in [("vehicle.py", "mass = 1"), ("vehicle.py", "mass = 2"), ("site/a_library.pyc", "new")]:
        (tmp_path / name).write_text(text)
        sys.path_importer_cache.pop(str(tmp_path / "site"), None)
        seen.append(software())
    assert len(set(seen)) == len(seen) and software() == seen[-1]
    before = entry_of(cart_file)
    monkeypatch.setattr(mission_cache, "_software", lambda: "other")
    assert entry_of(cart_file) != before


def test_the_least_recently_used_entries_make_room(cart_file, monkeypatch, tmp_path):
    objective(cart_file)  # its code is then loaded, and need not be in the new cache
    monkeypatch.setenv("SCPTRAJ_CACHE", str(tmp_path / "cache"))
    first, second, third = (cart_file.with_name(f"{name}.yaml") for name in "abc")
    for age, path in enumerate((first, second)):
        path.write_text(CART)
        objective(path)
        os.utime(entry_of(path), (age, age))
    monkeypatch.setattr(mission_cache, "MOST_BYTES", 2.5 * entry_of(first).stat().st_size)
    scptraj.load_mission(first)
    third.write_text(CART)
    objective(third)
    assert [entry_of(path).exists() for path in (first, second, third)] == [True, False, True]
    monkeypatch.setattr(mission_cache, "MOST_BYTES", 1000)  # one that can never fit pushes none out
    objective(second)
    assert [entry_of(path).exists() for path in (first, second, third)] == [True, False, True]
