"""Whole missions, against known optima and SciPy's flights."""

import numpy as np
import pytest
from truth import DATA, OPTIMA, SHIPPED, assert_flies, cart, constrained, fly, inline, nominal, shipped

import scptraj
from benchmarks.common import with_intervals
from scptraj.api.mission import prepared

# Published optima of the continuous problems (the files name their sources), and what the grid may cost.
CLASSICS = {
    "goddard": (1.01283, 3e-5),
    "steering": (0.554571, 1e-5),
    "robot_arm": (9.14093, 0.02),
    "catalyst": (-4.80556e-2, 1e-5),
    "hang_glider": (1247.97, 0.3),
    "bryson_denham": (4, 1e-3),
    "cart_pole": (58.81, 0.02),  # by IPOPT on the same grid
}
LANDINGS = ("flip_landing", "mars_descent", "booster_6dof")


@pytest.mark.parametrize("name", OPTIMA)
def test_known_optima(name):
    assert_flies(inline(name), scptraj.solve(inline(name)), optimum=OPTIMA[name])
    assert_flies(inline(name), nominal(name), optimum=OPTIMA[name])


@pytest.mark.parametrize("name", CLASSICS)
def test_published_optima(name):
    mission, (optimum, tolerance) = scptraj.load_mission(DATA / "classics" / f"{name}.yaml"), CLASSICS[name]
    assert assert_flies(mission, scptraj.solve(mission)).objective == pytest.approx(optimum, abs=tolerance)


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.parametrize("factor", [0.5, 1, 2, 3])
def test_shipped_missions_solve_on_other_grids(name, factor):
    assert "solver" not in prepared(shipped(name)).problem.document
    mission = with_intervals(shipped(name), factor)
    assert assert_flies(mission, scptraj.solve(mission)).objective == pytest.approx(nominal(name).objective, rel=0.03)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {"solver": "pipg"}) for name in OPTIMA),
        *((name, {"solver": "cvxpy"}) for name in LANDINGS),
        *(
            ("brachistochrone", {"solver": s, "preconditioner": p})
            for s in ("pipg", "fdfbs")
            for p in ("sdp", "ruiz", "qr", "none")
        ),
        *(("flip_landing", {"solver": "pipg", "preconditioner": p}) for p in ("sdp", "ruiz")),
        *(("flip_landing", {"metric": metric}) for metric in ("full", "equilibrate-2", "trace")),
        *(("flip_landing", {"solver": solver, "virtual_state": True}) for solver in ("pipg", "fdfbs")),
        ("flip_landing", {"solver": "douglas-rachford"}),
    ],
    ids=str,
)
def test_other_solvers_and_preconditioners(name, options):
    result = scptraj.solve(inline(name), **options)
    assert_flies(inline(name), result, optimum=OPTIMA[name])
    assert all(row["objective_scale"] > 0 and row["inner_iterations"] >= 0 for row in result.history)


@pytest.mark.parametrize("name", ["flip_landing", "mars_descent"])
def test_pipg_copes_with_a_finer_grid(name):
    """Plain PIPG's iterations grow with the square of the intervals."""
    meshes = [with_intervals(shipped(name), factor) for factor in (1, 6)]
    coarse, fine = (scptraj.solve(mission, solver="pipg") for mission in meshes)
    assert fine.status == "solved"
    assert fine.objective == pytest.approx(scptraj.solve(meshes[1]).objective, rel=1e-5)
    coarse_work, fine_work = (sum(row["inner_iterations"] for row in result.history) for result in (coarse, fine))
    assert fine_work < 12 * coarse_work


@pytest.mark.parametrize("name", ["flip_landing", "mars_descent"])
def test_a_warm_start_halves_the_iterations_of_pipg(name):
    mission = inline(name)
    first = scptraj.solve(mission, solver="pipg")
    work = {"cold": 0, "warm": 0}
    for share in (0.99, 0.995, 1.005, 1.01):
        moved = {"r0": share * np.asarray(first.parameters["r0"])}
        best = scptraj.solve(mission, parameters=moved).objective
        for kind, start in (("cold", None), ("warm", first)):
            result = scptraj.solve(mission, solver="pipg", parameters=moved, warm_start=start)
            assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=2e-5))
            work[kind] += sum(row["inner_iterations"] for row in result.history)
    assert work["warm"] < 0.5 * work["cold"]


@pytest.mark.parametrize(
    ("name", "start"), [("quadrotor_obstacles", 0), ("mars_descent", 1905), ("flip_landing", 100_000)]
)
def test_limits_hold_between_nodes_when_asked(name, start):
    mission = inline(name).replace(enforce="continuous")
    flown = assert_flies(mission, scptraj.solve(mission))
    assert flown.between_nodes <= 1e-4 < 5e-4 < fly(inline(name), nominal(name)).between_nodes
    assert flown.objective - start == pytest.approx(OPTIMA[name][0] - start, rel=0.02)


def test_one_constraint_can_hold_between_nodes():
    for enforce, holds in (("nodes", False), ("continuous", True)):
        mission = cart(intervals=5, constraints=[{"require": "v <= 1.3", "enforce": enforce}])
        assert (assert_flies(mission, scptraj.solve(mission)).x[:, 1].max() <= 1.3002) == holds


def test_a_triggered_limit_holds_wherever_its_trigger_does():
    mission = shipped("booster_alpha_limit")
    free = mission.replace(
        constraints=[c for c in prepared(mission).problem.document["constraints"] if isinstance(c, str)]
    )
    worst = []
    for each in (mission, free):
        flown = assert_flies(each, scptraj.solve(each))
        v, (w, x, y, z) = flown.x[:, 4:7], flown.x[:, 7:11].T
        nose, speed = (
            np.c_[2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
            np.linalg.norm(v, axis=1),
        )
        alpha = np.degrees(np.arccos(np.clip(-(nose * v).sum(1) / speed, -1, 1)))
        worst.append((alpha[speed >= 60.05].max(), alpha.max()))
    assert worst[0][0] <= 10.03
    assert worst[0][1] > 15, "the limit must let go below the trigger"
    assert worst[1][0] > 15


def test_every_constraint_is_applied():
    """Each parameter sets one limit. Tightening it must cost propellant."""
    limits = {"tilt_max": 0.3, "spin_max": 0.7, "speed_max": 80, "sideways": 25, "gimbal_rate": 0.2, "push": 3e6}
    loose = constrained(
        shipped("flip_landing").replace(parameters=dict.fromkeys(limits, 1e7)),
        *("tilt >= -tilt_max", "abs(spin) <= spin_max", "norm(v) <= speed_max", "v[1]**2 <= sideways**2"),
        *("abs(rate(gimbal)) <= gimbal_rate", "thrust <= push"),
    )
    best = scptraj.solve(loose).objective
    for name, value in limits.items():
        result = scptraj.solve(loose, parameters={name: value})
        assert result.status == "infeasible" or assert_flies(loose, result, {name: value}).objective < best - 1, name


@pytest.mark.parametrize("solver", ["fdfbs", "pipg", "cvxpy"])
def test_bounds_hold_to_the_last_digit(solver):
    result = scptraj.solve(cart(constraints=["-5.3 <= a <= 5.1", "v <= 1.4"]), solver=solver)
    assert (result["a"].min(), result["a"].max(), result["v"].max()) == pytest.approx((-5.3, 5.1, 1.4), rel=1e-4)
    assert result["a"].min() >= -5.3 and result["a"].max() <= 5.1 and result["v"].max() <= 1.4


def test_units_do_not_decide_convergence():
    """A least *norm* of the thrust would let it zigzag, with many local optima for rounding errors to choose from."""

    def landing(metre):
        model = {"states": {"r": 2, "v": 2, "m": 1}, "controls": {"f": 2}}
        model["dynamics"] = {"r": "v", "v": f"f/m - [0, 1.62*{metre}]", "m": f"-norm(f)/(3000*{metre})"}
        mission = scptraj.Mission(
            model,
            intervals=20,
            duration={"min": 20, "max": 200},
            initial={"r": metre * np.array([-1500, 2000]), "v": metre * np.array([30, -20]), "m": 1500},
            constraints=[f"f[1] >= 1500*{metre}", f"norm(f) <= 6000*{metre}", "r[1] >= 0", "abs(f[0]) <= f[1]"],
            final={"r": 0, "v": 0},
            objective={"maximize": "m"},
            guess={"f": [0, 3000 * metre]},
        )
        return scptraj.solve(mission)

    metres, *others = map(landing, (1, 1e-3, 1e3))
    for other in others:
        assert (other.status, other.objective) == ("solved", pytest.approx(metres.objective, abs=0.01))
        assert abs(other.iterations - metres.iterations) <= 3


def test_feasible_flight_times_are_all_solved():
    mission = inline("mars_descent").replace(parameters={"flight_time": 80}, duration="flight_time")
    assert {scptraj.solve(mission, parameters={"flight_time": t}).status for t in range(75, 91)} == {"solved"}


@pytest.mark.parametrize("name", [*LANDINGS, "quadrotor_obstacles", "transport_approach"])
def test_sensitivities_agree_with_solving_again(name):
    result, checked = scptraj.solve(shipped(name), tolerance=1e-8), 0
    for parameter, slopes in result.sensitivities.items():
        i, values = int(np.argmax(np.abs(slopes))), np.ravel(result.parameters[parameter])
        slope, step = np.ravel(slopes)[i], 1e-4 * values[i]
        if abs(slope * values[i]) < 1e-4 * abs(result.objective) or checked == 6:
            continue
        up, down = (
            scptraj.solve(
                shipped(name), parameters={f"{parameter}[{i}]": value}, warm_start=result, tolerance=1e-8
            ).objective
            for value in (values[i] + step, values[i] - step)
        )
        assert slope == pytest.approx((up - down) / (2 * step), rel=0.01), parameter
        checked += 1
    assert checked >= 2


def test_thousands_of_replans_neither_cycle_nor_stand_still():
    """The flip's objective is nearly flat, which is where a loop is most apt to."""
    mission, random = shipped("flip_landing"), np.random.default_rng(0)
    for _ in range(5000):
        start = {"r0": random.normal([1000, 100], [30, 15]), "v0": random.normal([-90, 0], [2, 1])}
        parameters = start | {"wet_mass": random.uniform(98e3, 102e3), "air_density": random.normal(1.225, 0.03)}
        result = scptraj.solve(mission, parameters=parameters, warm_start=nominal("flip_landing"), max_iterations=100)
        assert result.status == "solved", parameters
