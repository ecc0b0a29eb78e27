"""C for a model's dynamics on several intervals at once, one in each lane of the processor's vectors (`batch.h`)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import casadi as ca

from ..kernel.core import batch_width
from ..kernel.mission_plan import BatchInput, Model, Place
from .compiler import Unit
from .table_cells import TableCells
from .tape import c_number

# The macro of wide.h that defines each function.
_DEFINED_BY = {
    "FROM_LIBRARY": "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log1p erf",
    "FROM_LIBRARY_2": "pow atan2 hypot",
    "LANE_BY_LANE": "floor ceil",
    "LANE_BY_LANE_2": "fmod remainder copysign",
}
_DEFINITIONS = {name: f"{macro}({name})" for macro, names in _DEFINED_BY.items() for name in names.split()}
_FUNCTIONS = {
    getattr(ca, f"OP_{name.upper()}"): name for name in (*_DEFINITIONS, "sqrt", "fabs", "fmin", "fmax", "sign")
}
_FUNCTIONS[ca.OP_CONSTPOW] = "pow"
_FORMULAS = {
    ca.OP_ADD: "{} + {}",
    ca.OP_SUB: "{} - {}",
    ca.OP_MUL: "{} * {}",
    ca.OP_DIV: "{} / {}",
    ca.OP_NEG: "-{}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "{0} + {0}",
    ca.OP_INV: "1.0 / {}",
    ca.OP_LT: "TRUTH({} < {})",
    ca.OP_LE: "TRUTH({} <= {})",
    ca.OP_EQ: "TRUTH({} == {})",
    ca.OP_NE: "TRUTH({} != {})",
    ca.OP_NOT: "TRUTH({} == 0)",
    ca.OP_AND: "TRUTH(({} != 0) & ({} != 0))",
    ca.OP_OR: "TRUTH(({} != 0) | ({} != 0))",
    ca.OP_IF_ELSE_ZERO: "ONLY_IF({} != 0, {})",
}
_LOCAL, _PLACE, _CONSTANTS, _WEIGHTS = range(4)  # a function's own inputs


def has_wide_form(function: ca.Function, tables: TableCells) -> bool:
    """Not if it calls one of the user's own, or has an unusual operation."""
    known = {*_FORMULAS, *_FUNCTIONS, ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, ca.OP_CALL}
    return known.issuperset(map(function.instruction_id, range(function.n_instructions()))) and all(
        tables.wide_call(called) for called in function.find_functions(0)
    )


def wide_name(function: ca.Function) -> str:
    return f"{function.name()}_wide"


def wide_unit(functions: Sequence[ca.Function], model: Model, tables: TableCells) -> Unit:
    """The last of them can also be called in CasADi's way, and so need not be compiled a second time."""
    names, form = [*map(wide_name, functions), functions[-1].name()], (batch_width, model.states, model.integral_slot)
    return Unit(functions, names, partial(_source, functions, model, tables), form)


def _source(functions: Sequence[ca.Function], model: Model, tables: TableCells) -> str:
    definitions: dict[str, None] = {}
    bodies = [_wide_function(function, model, tables, definitions) for function in functions]
    header = Path(__file__).with_name("wide.h").read_text()
    return "\n".join(
        [f"#define WIDE {batch_width}", header, *definitions, *bodies, _plain_function(functions[-1], model)]
    )


def _wide_function(function: ca.Function, model: Model, tables: TableCells, definitions: dict[str, None]) -> str:
    """Adds what it needs to `definitions`."""
    lines = []
    calls = function.instructions_sx() if function.find_functions(0) else None
    for k in range(function.n_instructions()):
        operation, given, targets = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        operands = [f"a{register}" for register in given]
        if operation in _FORMULAS:
            lines.append(f"a{targets[0]} = {_FORMULAS[operation].format(*operands)};")
        elif operation == ca.OP_OUTPUT:
            lines.append(f"out{targets[0]}[{targets[1]}] = {operands[0]};")
        elif operation == ca.OP_INPUT:
            lines.append(f"a{targets[0]} = {_input(given[0], given[1], model)};")
        elif operation == ca.OP_CONST:
            lines.append(f"a{targets[0]} = ALL((double){c_number(function.instruction_constant(k))});")
        elif operation in _FUNCTIONS:
            name = _FUNCTIONS[operation]
            definitions[_DEFINITIONS.get(name, "")] = None
            lines.append(f"a{targets[0]} = wide_{name}({', '.join(operands)});")
        elif operation == ca.OP_CALL and calls is not None and (call := tables.wide_call(calls[k].which_function())):
            definitions[call.definition] = None
            kept = "".join(f" a{register} = found[{i}];" for i, register in enumerate(targets) if register >= 0)
            lines.append(f"{{ wide found[{len(targets)}]; {call.statement.format(*operands)}{kept} }}")
        else:
            raise ValueError(f"the operation {operation} has no wide form")
    declarations = [
        *(
            f"const double *in{each.value} = arg[{each.value}];"
            for each in BatchInput
            if each < BatchInput.BATCH_INPUTS
        ),
        "wide *out0 = (wide *)res[0], *out1 = (wide *)res[1];",
        f"wide {', '.join(f'a{register}' for register in range(function.sz_w() + 1))};",
    ]
    signature = f"EXPORT void {wide_name(function)}(const double **arg, double **res) {{"
    return "\n  ".join([signature, *declarations, *lines]) + "\n}\n"


def _input(number: int, index: int, model: Model) -> str:
    if number == _PLACE and index >= Place.WHOLE_TIME:
        return f"ALL(in{BatchInput.BATCH_SHARED_PLACE:d}[{index}])"
    if number == _PLACE:
        source = BatchInput.BATCH_FRACTION if index == Place.FRACTION else BatchInput.BATCH_PLACE
    elif number == _CONSTANTS:
        source = BatchInput.BATCH_CONSTANTS
    elif number == _WEIGHTS:
        source = BatchInput.BATCH_WEIGHTS
    else:
        assert index < model.integral_slot, "no rate depends on an integral"
        source = BatchInput.BATCH_STATE if index < model.states else BatchInput.BATCH_LOCAL
    return f"((const wide *)in{source:d})[{index}]"


def _plain_function(function: ca.Function, model: Model) -> str:
    weights = function.nnz_in(_WEIGHTS) if function.n_in() > _WEIGHTS else 0
    counts = [function.nnz_out(i) if i < function.n_out() else 0 for i in range(2)]
    sources = {
        BatchInput.BATCH_LOCAL: "local",
        BatchInput.BATCH_SHARED_PLACE: f"arg[{_PLACE}]",
        BatchInput.BATCH_CONSTANTS: "constants",
        BatchInput.BATCH_WEIGHTS: "weights",
        BatchInput.BATCH_STATE: "local",
        BatchInput.BATCH_FRACTION: "place",
        BatchInput.BATCH_PLACE: "place",
    }
    return f"""\
EXPORT int {function.name()}(const double **arg, double **res, int *iw, double *w, int mem) {{
  wide local[{model.integral_slot}], place[{Place.WHOLE_TIME:d}], weights[{weights} + 1];
  wide constants[{function.nnz_in(_CONSTANTS)} + 1], first[{counts[0]} + 1], second[{counts[1]} + 1];
  const double *inputs[] = {{{", ".join(f"(const double *){sources[each]}" for each in sorted(sources))}}};
  double *outputs[] = {{(double *)first, (double *)second}};
  to_all_lanes({model.integral_slot}, arg[{_LOCAL}], local);
  to_all_lanes({Place.WHOLE_TIME:d}, arg[{_PLACE}], place);
  to_all_lanes({function.nnz_in(_CONSTANTS)}, arg[{_CONSTANTS}], constants);
  to_all_lanes({weights}, arg[{_WEIGHTS}], weights);
  {wide_name(function)}(inputs, outputs);
  from_first_lane({counts[0]}, first, res[0]);
  from_first_lane({counts[1]}, second, res[1]);
  return 0;
}}
"""
