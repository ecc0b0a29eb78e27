"""What each rank runs for test_distributed.py: mpiexec -n N python on_ranks.py TASK FOLDER."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np

from scptraj import conic

COUNT = 11
METRICS = ("trace", "equilibrate-2")


def subsystem(i):
    """One of a ring with one-way shortcuts. It is drawn from its number alone, so a rank need build no other."""
    rng, rows = np.random.default_rng(i), 1 + i % 2
    neighbours = {i, (i + 1) % COUNT, (i + 4) % COUNT if i % 3 == 0 else i}
    coupling = {j: rng.normal(size=(rows, 4 + j % 3)) for j in neighbours}
    p, q = 10 ** rng.uniform(0, 2, 4 + i % 3), rng.normal(size=4 + i % 3)
    return conic.Subsystem(p, q, coupling, rng.normal(size=rows), -1, 1)


def solve(comm, own):
    found = {}
    for metric in METRICS:
        solver = conic.DistributedSolver(own, metric=metric, comm=comm)
        answer = solver.solve(tolerance=1e-6)
        parts = np.split(answer.x, np.cumsum([len(each.p) for each in own.values()]))
        found[metric] = {
            "whole": [answer.status, answer.iterations, answer.objective, answer.primal_residual],
            "x": {i: x.tolist() for i, x in zip(own, parts, strict=False)},
            "bytes": solver.bytes_per_round,
        }
    try:
        conic.DistributedSolver(own | ({5: conic.Subsystem([-1], [0], {}, [])} if 5 in own else {}), comm=comm)
    except ValueError as error:
        found["refusal"] = str(error)
    return found


def unlink_shared_memory(comm):
    """MPICH removes a run's segment only at an orderly end, and names it after the launcher's process id. A later run
    that is given the same id would open the old segment, and fail to start. The ranks' mappings outlive the name."""
    comm.Barrier()  # every rank has opened it
    maps = Path("/proc/self/maps")
    for segment in re.findall(r"/dev/shm/mpich_\w+$", maps.read_text() if maps.exists() else "", re.MULTILINE):
        Path(segment).unlink(missing_ok=True)


def die(comm, own, how):
    """The last rank ends in the middle of a run that has no end of its own."""
    unlink_shared_memory(comm)
    for count, _ in enumerate(conic.DistributedSolver(own, comm=comm).iterates()):
        if count == 30 and comm.rank == comm.size - 1:
            if how == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            if how == "exits":
                sys.exit(0)
            raise ZeroDivisionError("a fault in the user's code")


if __name__ == "__main__":
    from mpi4py.MPI import COMM_WORLD as world

    task, folder = sys.argv[1:]
    mine = {i: subsystem(i) for i in range(world.rank, COUNT, world.size)}
    result = solve(world, mine) if task == "solve" else die(world, mine, task)
    (Path(folder) / f"{world.rank}.json").write_text(json.dumps(result))
