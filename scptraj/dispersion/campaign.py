"""A campaign, read from its folder."""

from __future__ import annotations

import os
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics.errors import MissionError
from ..problem.library import shipped_missions
from ..results.answer import Answer
from ..results.reading import read_answer
from ..seco.prepared import Prepared, read_prepared
from ..seco.record import Record
from . import folder as files
from .fingerprint import fingerprint, matches
from .job import Job, Order
from .statistics import summarize

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 1000  # as text, they take far more memory than as numbers


class StoredCampaign:
    """With no folder, it has a temporary one. The mission is needed only to replay a case."""

    def __init__(self, folder: str | os.PathLike[str] | None, mission: Prepared | None) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="scptraj-") if folder is None else None
        self.folder = Path(self._temporary.name if self._temporary else folder or "")
        self._mission = mission
        self.timing: dict[str, float] = {}

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return files.read_manifest(self.folder)

    @cached_property
    def cases(self) -> pd.DataFrame:
        """cases.csv: a row for each case, in SI."""
        import pandas as pd

        kinds = {"case": int, "status": str, "reason": str, "passed": bool}
        types = {column["name"]: kinds.get(column["role"], float) for column in self.manifest["columns"]}
        saved = files.read_cases_saved(self.folder, self.manifest)

        def part(start: int) -> pd.DataFrame:
            texts = pd.DataFrame(saved.rows(start, start + _ROWS_AT_ONCE), columns=list(types), dtype=object)
            blanks = {n: texts[n].where(texts[n] != "", "nan") for n, kind in types.items() if kind is float}
            return texts.assign(**blanks, passed=texts["passed"] == "True").astype(types)

        try:
            return pd.concat(map(part, range(0, max(len(saved), 1), _ROWS_AT_ONCE)), ignore_index=True)
        except ValueError as error:
            raise MissionError(f"the cases cannot be read: {error}", file=str(self.folder / files.CASES)) from None

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json: the success rate, quantiles, drivers and worst cases."""
        return summarize(self.cases, self.manifest, self.nominal, files.read_cycles(self.folder, len(self.cases)))

    @cached_property
    def nominal(self) -> Answer:
        """The answer that the cases start from."""
        return read_answer(Answer, self.folder / files.NOMINAL)

    @cached_property
    def _job(self) -> Job:
        about = self.manifest["mission"]
        source = shipped_missions().get(about["shipped"]) or (about["file"] and self.folder.resolve() / about["file"])
        if self._mission is None and not source:
            raise MissionError("this campaign's mission was made in Python", "Give it to load_campaign")
        mission = self._mission or read_prepared(source)
        now = fingerprint(mission, mission.problem.parameters.nominal, None, self.manifest["mode"])
        if not matches(about["fingerprint"], now):
            raise MissionError(
                "the mission is no longer the one that this campaign ran",
                "Name a copy of that one",
                file=mission.problem.file,
            )
        names = [column["name"] for column in self.manifest["columns"] if column["role"] == "input"]
        base = np.array([np.inf if value is None else value for value in self.manifest["nominal_inputs"]], float)
        return Job(
            Order(
                mission,
                self.manifest["mode"],
                self.manifest["seed"],
                base,
                [mission.problem.parameters.locate(name)[1].start for name in names],
                names,
            )
        )

    def replay(self, case: int) -> Record:
        """Runs one case again, alone, and judges it."""
        if case not in range(len(self.cases)):
            raise MissionError(f"there is no case {case!r}: the campaign has {len(self.cases)}, counted from 0")
        job = self._job
        inputs = job.inputs(self.cases.loc[[case], job.order.names].to_numpy())
        record, _ = job.run(int(case), inputs[0])
        job.judge([record])
        return record
