"""A long function that repeats itself, as a few loops over tables of indices.

A C compiler takes seconds over the many thousands of statements of, say, the distances between all pairs of twenty
vehicles. But most of those are the same operation on other numbers. Sorted by how deep they lie in the graph, and then
by operation, they fall into long runs. Each run is one loop, and it runs about as fast.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import casadi as ca

_LEAST_INSTRUCTIONS = 2000
_LEAST_MEAN_RUN = 20
_FUNCTIONS = (
    "sqrt",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "fabs",
    "floor",
)
_FORMULAS = {
    **{getattr(ca, f"OP_{name.upper()}"): f"{name}(A)" for name in _FUNCTIONS},
    **{getattr(ca, f"OP_{name.upper()}"): f"{name}(A, B)" for name in ("fmin", "fmax", "atan2", "pow")},
    ca.OP_CONSTPOW: "pow(A, B)",
    ca.OP_ADD: "A + B",
    ca.OP_SUB: "A - B",
    ca.OP_MUL: "A * B",
    ca.OP_DIV: "A / B",
    ca.OP_NEG: "-A",
    ca.OP_SQ: "A * A",
    ca.OP_TWICE: "2 * A",
    ca.OP_INV: "1 / A",
    ca.OP_LT: "A < B",
    ca.OP_LE: "A <= B",
    ca.OP_EQ: "A == B",
    ca.OP_NE: "A != B",
    ca.OP_NOT: "!A",
    ca.OP_AND: "A && B",
    ca.OP_OR: "A || B",
    ca.OP_IF_ELSE_ZERO: "A ? B : 0",
    ca.OP_SIGN: "A < 0 ? -1 : A > 0 ? 1 : A",
}


class _Step(NamedTuple):
    depth: int
    formula: str  # of the earlier steps A and B, and of the numbers a[k] and b[k]
    operands: tuple[int, ...] = ()  # earlier steps
    position: int = 0  # into an input, or into the constants


def work_length(function: ca.Function) -> int:
    """The doubles of scratch that a compiled function may need."""
    is_long = function.is_a("SXFunction") and function.n_instructions() >= _LEAST_INSTRUCTIONS
    return int(max(function.sz_w(), function.n_instructions() * is_long))


def taped_source(function: ca.Function) -> str | None:
    """C with CasADi's calling convention; None if the function is short, or has too little that repeats."""
    if function.n_instructions() < _LEAST_INSTRUCTIONS or not (recorded := _recorded(function)):
        return None
    steps, constants, outputs = recorded
    order = sorted(range(len(steps)), key=lambda k: steps[k][:2])
    runs = [(formula, len(list(run))) for (_, formula), run in itertools.groupby(order, lambda k: steps[k][:2])]
    if len(steps) < _LEAST_MEAN_RUN * len(runs):
        return None
    place = dict(zip(order, itertools.count()))
    operands = [[place[each] for each in steps[k].operands] or [steps[k].position] for k in order]
    lines = [
        _array("int", "a", (each[0] for each in operands)),
        _array("int", "b", (each[-1] for each in operands)),
        _array("double", "constant", (c_number(value) for value in [*constants, 0.0])),
    ]
    edges = itertools.pairwise(itertools.accumulate((length for _, length in runs), initial=0))
    for (formula, _), (first, end) in zip(runs, edges, strict=True):
        value = formula.replace("A", "w[a[k]]").replace("B", "w[b[k]]")
        lines.append(f"for (int k = {first}; k < {end}; ++k) w[k] = {value};")
    for i, own in outputs.items():
        lines.append(_array("int", f"output{i}", (place[own[k]] for k in range(len(own)))))
        lines.append(f"for (int k = 0; k < {len(own)}; ++k) res[{i}][k] = w[output{i}[k]];")
    signature = f"int {function.name()}(const double **arg, double **res, int *iw, double *w, int mem)"
    return "\n  ".join([f"CASADI_SYMBOL_EXPORT {signature} {{", *lines, "return 0;\n}\n"])


def _recorded(function: ca.Function) -> tuple[list[_Step], list[float], dict[int, dict[int, int]]] | None:
    """The steps, the constants, and the step that gives each nonzero of each output. None for an unusual operation."""
    steps: list[_Step] = []
    constants: list[float] = []
    outputs: dict[int, dict[int, int]] = {}
    held: dict[int, int] = {}  # the step whose value each of CasADi's registers has
    for k in range(function.n_instructions()):
        operation, given, target = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if operation == ca.OP_OUTPUT:
            outputs.setdefault(target[0], {})[target[1]] = held[given[0]]
            continue
        if operation == ca.OP_INPUT:
            steps.append(_Step(0, f"arg[{given[0]}][a[k]]", position=given[1]))
        elif operation == ca.OP_CONST:
            steps.append(_Step(0, "constant[a[k]]", position=len(constants)))
            constants.append(function.instruction_constant(k))
        elif operation in _FORMULAS:
            operands = tuple(held[register] for register in given)
            steps.append(_Step(1 + max(steps[each].depth for each in operands), _FORMULAS[operation], operands))
        else:
            return None
        held[target[0]] = len(steps) - 1
    return steps, constants, outputs


def _array(kind: str, name: str, items: Iterable[object]) -> str:
    return f"static const {kind} {name}[] = {{{', '.join(map(str, items))}}};"


def c_number(value: float) -> str:
    return repr(value).replace("inf", "INFINITY").replace("nan", "NAN")
