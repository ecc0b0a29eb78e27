"""A problem together with what has been built for it, so that later solves build nothing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..basics.arrays import Floats
from ..basics.errors import MissionError, at, did_you_mean, quoted
from ..language import pickling
from ..language.graph import SYMBOLIC
from ..problem.problem import Problem
from ..transcription.transcription import Transcription
from .options import Options
from .workspace import Built


class Prepared:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._builds: list[Built] = []
        self._options: dict[str, Options] = {}

    @property
    def is_built(self) -> bool:
        return bool(self._builds)

    def built_for(self, inputs: Floats) -> Built:
        """There is one, unless parameters have changed the sign of a factor before a norm or an abs."""
        for built in self._builds:
            if built.fits(inputs):
                return built
        statement = self.problem.statement
        with SYMBOLIC, statement.source.blamed():
            self._builds.append(Built(Transcription(statement, self.problem.parameters, inputs)))
        return self._builds[-1]

    def options(self, given: Mapping[str, Any] | None = None) -> Options:
        """The mission's `solver` block, under the options of one call."""
        key, given = repr(given) if given else "", given or {}
        if key not in self._options:
            known = Options.__dataclass_fields__
            for name in given.keys() - known.keys():
                raise MissionError(f"{quoted(name)} is not an option", did_you_mean(name, known))
            own = {name: value for name, value in self.problem.keys.solver if value is not None}
            with self.problem.statement.source.blamed(), at("solver"):
                Options(**own)
            self._options[key] = Options(**own | {name: value for name, value in given.items() if value is not None})
        return self._options[key]

    def __reduce__(self) -> tuple[Any, ...]:
        with SYMBOLIC:
            return _unpickled, (pickling.dumps(self.problem),)


def _unpickled(problem: bytes) -> Prepared:
    with SYMBOLIC:
        return Prepared(pickling.loads(problem))
