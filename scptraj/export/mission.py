"""A mission's solver, and its guidance."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..basics.errors import MissionError
from ..guidance.confidence import solve_mission
from ..guidance.design import Design
from ..guidance.refusals import check_flyable, first_obstacle
from ..guidance.stages import substep_room
from ..kernel.convex_plan import Method
from ..kernel.mission_plan import Outcome
from ..language.graph import SYMBOLIC
from ..problem.problem import Problem
from ..results.answer import Answer, section
from ..seco.options import Options
from ..seco.prepared import Prepared
from ..seco.record import Record
from ..transcription.compiler import callbacks
from ..transcription.layout import MOST_SUBSTEPS
from .functions import function_file
from .guidance import export_guidance
from .library import Input, library_files
from .trajectory import trajectory_facts


def _method(options: Options) -> Method:
    refusals = [
        (options.uses_cvxpy, f"the solver '{options.solver}'", "it runs in Python"),
        (options.preconditioner == "sdp", "the preconditioner 'sdp'", "it solves an SDP at every iteration"),
        (
            options.preconditioner != "hypersphere",
            f"the preconditioner '{options.preconditioner}'",
            "it runs in Python",
        ),
        (options.virtual_state, "the virtual state", "Python builds its subproblems"),
        (options.solver != "fdfbs", f"the solver '{options.solver}'", "Python chooses its steps"),
        (True, f"the metric '{options.metric}'", "Python works it out at every iteration"),
    ]
    if options.kernel_method is None:
        _, what, why = next(refusal for refusal in refusals if refusal[0])
        raise MissionError(
            f"{what} cannot be exported with a mission: {why}",
            "Export fdfbs (in the active or the full metric) or pipg, under the hypersphere preconditioner",
        )
    return options.kernel_method


def mission_files(
    mission: Prepared, prefix: str, parameters: Mapping[str, Any] | None, guidance: bool | None, given: dict[str, Any]
) -> tuple[dict[str, str], Answer]:
    """The files, and Python's own answer for the exported parameters. Unless told, guidance comes if it can."""
    options, inputs = mission.options(given), mission.problem.parameters.inputs(parameters)
    method = _method(options)
    if names := callbacks(mission.built_for(inputs).transcription.code.numbered.values()):
        hint = "Write it with CasADi's expressions, or as a table"
        raise MissionError(f"the model calls the callback {names}, which runs in Python and cannot be exported", hint)
    if guidance:
        check_flyable(mission.problem.statement, "have its guidance exported")
    record = solve_mission(mission, inputs, options)
    result, t, layout = Answer(record), record.built.transcription, record.built.layout
    plan = layout.plan(method, substep_room(record) if result.status == "solved" else MOST_SUBSTEPS)
    why_unguided = _why_unguided(record, guidance)
    with SYMBOLIC:
        core, model = t.code.workspace(plan), function_file(prefix, f"{prefix}_scp_call", t.code.numbered)
        guided = None if why_unguided else export_guidance(Design(record, mission.problem.study), prefix, model.work)
        facts = trajectory_facts(record)
    facts |= {
        "title": record.statement.name,
        "options": options,
        "budget": options.max_iterations,
        "plan": plan.tolist(),
        "arena": len(core.arena),
        "structure": -(-core.structure_bytes // 8),
        "work": model.work,
        "aside": core.shown_length,
        "nominal": record.inputs.tolist(),
        "assumed": [place for place, _ in t.assumptions],
        "kept": core.kept_length,
        "first_answer": record.kept.tolist() if _is_hard_won(record) else None,
        "about": json.dumps(section(result, "mission")),
        "json": json.dumps,
        "guidance": guided and guided.facts,
        "why_unguided": why_unguided,
    }
    sets = [block.kind for block in (*layout.D.blocks, *layout.C.blocks)] + (guided.sets if guided else [])
    sources = {f"{prefix}_model.c": model.text} | (guided.sources if guided else {})
    return library_files(
        "mission", prefix, method, sets, _inputs(mission.problem, result, record), facts, sources
    ), result


def _is_hard_won(nominal: Record) -> bool:
    """Whether it took more than the one attempt from the guess that a library makes."""
    starts = [start for _, start in nominal.log.attempts]
    return nominal.outcome == Outcome.SOLVED and starts != ["guess"]


def _why_unguided(nominal: Record, is_asked_for: bool | None) -> str:
    """Nothing, if the library can have guidance."""
    if is_asked_for is False:
        return "it was exported without"
    if obstacle := first_obstacle(nominal.statement):
        reason = f"a mission with {obstacle} cannot be flown in closed loop"
    elif nominal.outcome != Outcome.SOLVED:
        reason = "guidance starts from the nominal answer, and there is none"
    else:
        return ""
    if is_asked_for:
        raise MissionError(reason)
    logging.getLogger("scptraj").warning("scptraj: exporting the solver with no guidance: %s", reason)
    return reason


def _inputs(problem: Problem, result: Answer, nominal: Record) -> list[Input]:
    """What follows from a design parameter cannot be set."""
    s, values, found = problem.statement, result.parameters, []
    for name in problem.parameters.names:
        span, flat = s.parameter_spans[name], np.ravel(values[name], "F")
        text = ", ".join(f"{x:.6g}" for x in flat[:6]) + ", ..." * (len(flat) > 6)
        if not np.isfinite(nominal.inputs[span]).all():
            text += f" ({'the solver chooses it' if name in s.design else 'follows other parameters'} until it is set)"
        if not s.parameters[name].follows:
            found.append(Input(name, span.start, span.stop - span.start, text))
    return found
