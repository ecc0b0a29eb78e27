"""Running a campaign: checking its folder, handing out its cases, and writing them down as they finish."""

from __future__ import annotations

import numbers
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import MissionError
from ..conic.settings import check_choice, check_count
from ..files.storage import json_text, write_whole
from ..guidance.refusals import why_unsolved
from ..problem.library import shipped_missions
from ..seco.prepared import Prepared
from ..transcription.compiler import callbacks
from . import folder as files
from .campaign import StoredCampaign
from .case_file import read_cases
from .columns import described
from .fingerprint import fingerprint, may_differ
from .job import MODES, Batch, Job, Order
from .pools import DaskPool, LocalPool, Pool, WorkerLost, processor_count
from .sampling import GivenCases, Sampler
from .saved_cases import is_rounded

_BATCH_SECONDS = 0.2
_LARGEST_BATCH = 256
_MOST_LOST = 5  # cases in a row that could not be run, before the fault is taken to be the workers'


class NominalNotSolved(MissionError):
    """Every mode starts from the nominal answer."""


def run_campaign(
    mission: Prepared,
    cases: int | None,
    out: str | os.PathLike[str] | None,
    *,
    seed: int,
    mode: str,
    sampling: str,
    cases_file: str | os.PathLike[str] | None,
    parameters: Mapping[str, Any] | None,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
    write_report: Callable[[StoredCampaign, Path], None] | None,
) -> StoredCampaign:
    """The arguments are those of `disperse`. The report is written while the folder is still locked."""
    given = None if cases_file is None else read_cases(Path(cases_file), mission.problem.parameters)
    cases = len(given.values) if given and cases is None else cases
    _check(mission, cases, seed, mode, sampling, given, workers, scheduler)
    base = mission.problem.parameters.inputs(parameters)
    if names := callbacks(mission.built_for(base).transcription.code.numbered.values()):
        hint = "Write it with CasADi's expressions, or as a table"
        raise MissionError(f"the model calls the callback {names}, which cannot be sent to a campaign's workers", hint)
    sampler = Sampler(mission, base, int(seed), sampling, given)
    manifest: dict[str, Any] = {
        "format": files.FORMAT,
        "seed": int(seed),
        "mode": mode,
        "sampling": sampling,
        "cases": int(cases or 0),
        "fingerprint": fingerprint(mission, base, given, mode),
    }
    campaign = StoredCampaign(out, mission)
    with files.locked(campaign.folder):
        saved = files.read_manifest(campaign.folder) if (campaign.folder / files.MANIFEST).exists() else None
        if saved:
            files.check_identity(campaign.folder, saved, manifest)
        job = Job(Order(mission, mode, int(seed), base, sampler.places, sampler.names))
        if job.nominal.status != "solved":
            raise NominalNotSolved(why_unsolved(job.nominal))
        if mission.problem.statement.design:  # a dispersion on one is about its chosen value
            sampler = Sampler(mission, job.held, int(seed), sampling, given)
        if saved and may_differ(saved["fingerprint"], manifest["fingerprint"]):
            files.check_nominal(campaign.folder, job.nominal.objective)
        manifest |= _description(job, campaign.folder)
        journal = files.Journal(campaign.folder, manifest)
        drawn = sampler(journal.done - 1, journal.done)[0] if journal.done else []
        if not all(map(is_rounded, journal.last_row[3:], drawn)):
            raise MissionError(
                f"the samples in {campaign.folder} are not those that this installation draws, and it is left as it is"
            )
        with _progress(manifest["cases"], journal, progress) as (show, say):
            packed, left = job.order.packed(), manifest["cases"] - journal.done
            pool: Pool = (
                DaskPool(packed, scheduler, say)
                if scheduler and left
                else LocalPool(packed, max(1, min(workers or processor_count(), left)))
            )
            with closing(pool):
                with files.resumable():
                    journal.begin(manifest)
                    job.nominal.save(campaign.folder / files.NOMINAL)
                timing = _run(pool, job, sampler, journal, manifest["cases"], show)
        campaign.timing = timing
        with files.resumable():
            write_whole(campaign.folder / files.SUMMARY, json_text(campaign.summary))
            if write_report:
                write_report(campaign, campaign.folder / files.REPORT)
    return campaign


def _check(
    mission: Prepared,
    cases: Any,
    seed: Any,
    mode: str,
    sampling: str,
    given: GivenCases | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    try:
        check_count("cases", cases)
        check_count("workers", 1 if workers is None else workers)
        check_choice("mode", mode, MODES)
        check_choice("sampling", sampling, ("random", "sobol"))
    except ValueError as error:
        raise MissionError(str(error)) from None
    if not isinstance(seed, numbers.Integral):
        raise MissionError(f"the seed must be a whole number, not {seed!r}")
    if workers is not None and scheduler:
        raise MissionError("workers and scheduler exclude each other: a scheduler has workers of its own")
    if given and cases > len(given.values):
        raise MissionError(f"{cases} cases are asked for, and the file has {len(given.values)}")
    if not given and not mission.problem.study.distributions:
        raise MissionError(
            "the mission has no 'dispersions'", "Add some, or give a file of cases", file=mission.problem.file
        )


def _description(job: Job, folder: Path) -> dict[str, Any]:
    mission, order = job.order.mission, job.order
    file = mission.problem.file and mission.problem.folder / Path(mission.problem.file).name
    shipped = [name for name, path in shipped_missions().items() if path.resolve() == file]
    return {
        "mission": {
            "name": mission.problem.statement.name,
            "shipped": shipped[0] if shipped else None,
            "file": os.path.relpath(file, folder.resolve()) if file and not shipped else None,
            "fingerprint": fingerprint(mission, mission.problem.parameters.nominal, None, order.mode),
        },
        "criteria": [criterion.name for criterion in mission.problem.study.flown_criteria.tests],
        "stop": (stop := mission.problem.study.flying.stop) and stop.name,
        "nominal_inputs": order.base,
        "columns": described(job.columns),
    }


def _run(
    pool: Pool, job: Job, sampler: Sampler, journal: files.Journal, cases: int, show: Callable[[], None]
) -> dict[str, float]:
    """Keeps a few batches for each worker under way, and writes them down in order."""
    waiting: deque[tuple[int, Floats, Callable[[], Batch]]] = deque()
    ahead, size, began, lost = journal.done, 1, None, [0]
    timing = {"cases": 0.0, "seconds": 0.0, "working": 0.0, "solving": 0.0}
    while journal.done < cases:
        workers = pool.size
        while ahead < cases and len(waiting) < 3 * workers:
            values = sampler(ahead, min(cases, ahead + min(size, -(-(cases - ahead) // workers))))
            waiting.append((ahead, values, pool.submit(ahead, values)))
            ahead += len(values)
        for batch in _finished(pool, job, *waiting.popleft(), lost):
            count = batch.rows.count("\n")
            journal.append(batch)
            size = int(np.clip(_BATCH_SECONDS * count / max(batch.solving, 1e-6), 1, min(4 * size, _LARGEST_BATCH)))
            if began is None:  # the clock starts once a worker has
                began = perf_counter()
                continue
            timing = {
                "cases": timing["cases"] + count,
                "seconds": perf_counter() - began,
                "working": timing["working"] + batch.seconds,
                "solving": timing["solving"] + batch.solving,
            }
        show()
    return timing


def _finished(
    pool: Pool, job: Job, first: int, values: Floats, result: Callable[[], Batch], lost: list[int], tries: int = 2
) -> Iterator[Batch]:
    """A batch that fails is run again, and then case by case. A case that still fails becomes a row with the reason."""
    try:
        batch = result()
    except MissionError:
        raise
    except Exception as error:
        if tries:
            yield from _finished(pool, job, first, values, pool.submit(first, values), lost, tries - 1)
        elif len(values) > 1:
            for i in range(len(values)):
                yield from _finished(
                    pool, job, first + i, values[i : i + 1], pool.submit(first + i, values[i : i + 1]), lost, 1
                )
        else:
            reason = str(error) if isinstance(error, WorkerLost) else f"{type(error).__name__}: {error}"
            lost[0] += 1
            if lost[0] > _MOST_LOST or first == 0:
                raise MissionError(
                    f"the workers cannot run cases: {reason}", "The same command resumes the campaign"
                ) from error
            yield job.lost(first, values[0], reason)
    else:
        lost[0] = 0
        yield batch


@contextmanager
def _progress(
    cases: int, journal: files.Journal, shown: bool
) -> Iterator[tuple[Callable[[], None], Callable[[str], None]]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("cases, {task.fields[failed]} failed"),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    with Progress(*columns, console=Console(stderr=True), disable=not shown, refresh_per_second=4) as bar:
        task = bar.add_task("", total=cases, completed=journal.done, failed=journal.done - journal.passed)

        def say(text: str) -> None:
            if shown:
                bar.console.print(text, markup=False, highlight=False)

        if 0 < journal.done < cases:
            say(f"Resuming after {journal.done} cases")
        yield lambda: bar.update(task, completed=journal.done, failed=journal.done - journal.passed), say
