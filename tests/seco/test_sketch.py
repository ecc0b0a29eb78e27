"""The coarse grid on which a cold solve begins, and carrying an iterate from one grid to another."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import assert_flies, cart, nominal, shipped

import scptraj
from scptraj.api.mission import prepared
from scptraj.kernel.mission_plan import Start
from scptraj.results.answer import record_of
from scptraj.seco.workspace import Built, derive

SPEED_LIMITED = cart(intervals=60, constraints=["abs(a) <= 8", "v + 0.01*a <= 1.35"])


def _intervals(result):
    return [row["intervals"] for row in result.history]


def test_a_fine_grid_is_reached_by_way_of_a_coarse_one():
    result = scptraj.solve(cart(intervals=80))
    assert_flies(cart(intervals=80), result)
    assert (set(_intervals(result)), _intervals(result)[-1]) == ({20, 80}, 80)
    assert result["a"] == pytest.approx(6 - 12 * result["t"], abs=1e-3)


def test_a_mission_with_a_keep_out_has_every_node_from_the_first():
    assert set(_intervals(nominal("quadrotor_obstacles"))) == {29}


@pytest.mark.parametrize("limit", [1, 2])
def test_a_budget_that_ends_in_the_sketch_gives_the_mission_s_own_nodes(limit):
    result = scptraj.solve(shipped("mars_descent"), max_iterations=limit)
    assert (result.status, _intervals(result), len(result["t"])) == ("iteration_limit", [8] * limit, 31)
    assert result["r"][-1] == pytest.approx(nominal("mars_descent")["r"][-1])


def test_a_mission_that_a_coarse_grid_cannot_do_is_still_solved():
    """The speed must follow a wave that has one period in each coarse interval."""
    wave = ["abs(v - 1 - 0.1*sin(20*pi*t + 0.3)) <= 0.02", "abs(x - t) <= 0.02"]
    mission = cart(intervals=40, initial={"x": 0}, final={}, constraints=wave)
    result = scptraj.solve(mission)
    assert_flies(mission, result)
    assert _intervals(result)[-1] == 40


@given(st.lists(st.integers(2, 4), min_size=30, max_size=50))
def test_another_grid_takes_over_the_trajectory_and_its_prices(lengths):
    record = record_of(scptraj.solve(SPEED_LIMITED))
    other = Built(derive(record.built.transcription, (tuple(np.cumsum([0, *lengths]).tolist()),)))
    inputs, nodes = prepared(SPEED_LIMITED).problem.parameters.nominal, other.layout.nodes.phases[0]
    with record.built.borrow(inputs) as old, other.borrow(inputs) as new:
        old.kept[:] = record.kept
        old.core.start(Start.WARM)
        new.core.take_over(old.core)
        iterate, points = new.arrays.iterate, record.nodes[0]
        for variables, values in zip(nodes.variables.T, np.c_[points.x, points.u].T, strict=True):
            assert iterate.z[variables] == pytest.approx(np.interp(nodes.shares, points.t, values), abs=1e-12)

        def total_price(built, y):
            return sum(y[row] for row, _ in built.layout.rows.instances)

        assert total_price(other, iterate.y) == pytest.approx(total_price(record.built, old.arrays.iterate.y), rel=0.3)
        costates = [
            y[rows.start]
            for y, b in ((iterate.y, other), (record.arrays.iterate.y, record.built))
            for rows, _ in b.layout.rows.defects
        ]
        assert costates == pytest.approx([costates[-1]] * len(costates), rel=1e-4)  # that of x is constant
