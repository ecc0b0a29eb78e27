"""A quick part of the outside problems, each against the best objective known and flown by SciPy."""

import json

import pytest
from truth import ROOT, assert_flies

import scptraj
from benchmarks.common import with_intervals

FOLDER = ROOT / "benchmarks" / "outside"
# What each is here for
QUICK = {
    "ssto_earth": "a guess with a trace of a speed",
    "ct_lunar": "long intervals",
    "balanced_field": "a guess that leaves the model's domain",
    "windshear_abort": "corners in the dynamics",
    "betts_tumour": "a fresh start",
    "ocp_dielectrophoretic": "a guess of too short a time",
    "swap6_plain": "a saddle",
    "zermelo": "an angle that wraps",
    "fuller": "a tiny objective",
    "drug_displacement": "states of very different sizes",
    "dynamic_soaring": "a periodic flight",
    "park_ramirez": "a singular arc",
}


@pytest.mark.parametrize("name", QUICK)
def test_it_reaches_the_best_known_optimum(name):
    known = json.loads((FOLDER / "optima.json").read_text())[name]
    mission = scptraj.load_mission(FOLDER / "problems" / f"{name}.yaml")
    assert_flies(mission, scptraj.solve(mission), optimum=(known["optimum"], known["tolerance"]))


@pytest.mark.parametrize("factor", [0.8, 1, 1.2, 1.4])
def test_a_launcher_whose_first_steps_go_underground_reaches_orbit(factor):
    """Its guess stands on the pad, where nothing shows that the air below is denser without limit."""
    mission = with_intervals(scptraj.load_mission(FOLDER / "problems" / "delta3_ascent.yaml"), factor)
    assert_flies(mission, scptraj.solve(mission), optimum=(7529.7, 15))  # kg, as published


def test_steps_into_stiffer_dynamics_are_not_blamed_on_the_linearization():
    """The reactions speed up two thousandfold over the range of the temperature."""
    mission = scptraj.load_mission(FOLDER / "problems" / "denbigh.yaml")
    result = scptraj.solve(mission, starts=1, max_iterations=45)
    assert result.status == "solved" and result.objective > 0.6


def test_every_problem_has_a_best_known_objective():
    names = {path.stem for path in (FOLDER / "problems").glob("*.yaml")}
    assert names == json.loads((FOLDER / "optima.json").read_text()).keys()
