"""Reading and rewriting CasADi's expression graphs."""

from __future__ import annotations

import itertools
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import casadi as ca

SX = Any  # casadi.SX, which has no type information

# CasADi's expressions must not be built on two threads at once.
SYMBOLIC = threading.RLock()
TABLE_CELL = "table_cell"
# Under a norm's square root, this keeps the slope at zero finite and changes no value above 1e-7.
_NORM_GUARD = 1e-30
_NOTHING = ca.SX(0, 1)


def column(parts: Any) -> SX:
    return ca.vvcat([_NOTHING, *parts])


def nodes(expression: SX) -> Iterator[SX]:
    """Every node of the graph, each once, after those it depends on."""
    return (node for node, _, _ in walk(expression))


def walk(expression: SX) -> Iterator[tuple[SX, int, list[int]]]:
    """The same with each one's hash, and those of its arguments. Each call into CasADi costs, so few are made."""
    seen: set[int] = set()
    stack: list[tuple[SX, int, list[int] | None]] = [
        (item, item.element_hash(), None) for item in reversed(_items(expression))
    ]
    while stack:
        node, key, inputs = stack.pop()
        if inputs is not None:
            yield node, key, inputs
        elif key not in seen:
            seen.add(key)
            own = arguments(node)
            keys = [argument.element_hash() for argument in own]
            stack.append((node, key, keys))
            stack += [(each, hashed, None) for each, hashed in zip(own, keys, strict=True) if hashed not in seen]


def _items(expression: SX) -> list[SX]:
    return [expression] if expression.is_scalar(True) else list(ca.vertsplit(ca.densify(ca.vec(expression))))


def is_table_lookup(function: ca.Function) -> bool:
    """Such a function has the hash of its table in its name."""
    return bool(re.fullmatch(TABLE_CELL + r"_[0-9a-f]{12}(_axis\d)?", function.name()))


def arguments(node: SX) -> list[SX]:
    operation = node.op()
    if operation in (ca.OP_CONST, ca.OP_PARAMETER):
        return []
    holder = node.dep(0) if operation < 0 else node  # an output of a call has no operation of its own
    return [holder.dep(i) for i in range(holder.n_dep())]


def rewrite(
    expression: SX,
    rule: Callable[[SX, SX], SX] = lambda node, _: node,
    functions: Mapping[str, ca.Function] | None = None,
) -> SX:
    """Rebuilds a vector from its leaves up, with each node replaced by `rule` of the rebuilt node and the original.

    `functions` are called in place of those that have their names.
    """
    now: dict[int, SX] = {}
    changed: set[int] = set()
    calls: dict[int, list[SX]] = {}
    for node, key, inputs in walk(expression):
        rebuilt, is_stale = node, not changed.isdisjoint(inputs)
        if (is_stale or functions) and node.is_output():
            call = node.dep(0)
            function = (functions or {}).get(call.which_function().name())
            if (is_stale or function is not None) and call.element_hash() not in calls:
                called = call.which_function() if function is None else function
                calls[call.element_hash()] = _called(called, [now[each] for each in inputs])
            rebuilt = calls[call.element_hash()][node.which_output()] if call.element_hash() in calls else node
        elif is_stale:
            operate = ca.SX.unary if len(inputs) == 1 else ca.SX.binary
            rebuilt = operate(node.op(), *(now[each] for each in inputs))
        now[key] = rule(rebuilt, node)
        if now[key] is not node:
            changed.add(key)
    return column(now[item.element_hash()] for item in _items(expression))


def _called(function: ca.Function, given: list[SX]) -> list[SX]:
    """Takes and gives the nonzeros of all inputs and outputs in a row."""
    remaining = iter(given)
    inputs = [
        ca.SX(function.sparsity_in(i), column(itertools.islice(remaining, function.nnz_in(i))))
        for i in range(function.n_in())
    ]
    return [x for output in function.call(inputs) for x in output.nonzeros()]


def squared_terms(node: SX) -> list[SX] | None:
    """The a of sum(a**2), if the node is such a sum."""
    roots, stack = [], [node]
    while stack:
        term = stack.pop()
        if term.is_op(ca.OP_ADD):
            stack += [term.dep(1), term.dep(0)]
        elif term.is_op(ca.OP_SQ):
            roots.append(term.dep(0))
        elif term.is_constant() and float(term) >= 0:
            roots += [ca.sqrt(term)] if float(term) > 1e-15 else []
        else:
            return None
        if len(roots) > 1000:
            return None
    return roots


def _guard(node: SX, _: SX) -> SX:
    is_norm = node.is_op(ca.OP_SQRT) and squared_terms(node.dep(0))
    return ca.sqrt(node.dep(0) + _NORM_GUARD) if is_norm else node


def guard_norms(expression: SX) -> SX:
    function = _as_function(expression)
    has_roots = ca.OP_SQRT in map(function.instruction_id, range(function.n_instructions()))  # far quicker than a walk
    return rewrite(expression, _guard) if has_roots else ca.densify(ca.vec(expression))


def has_calls(expression: SX) -> bool:
    return bool(_as_function(expression).find_functions(0))


def _as_function(expression: SX) -> ca.Function:
    return ca.Function("f", [column(ca.symvar(expression))], [expression])


class Differentiable:
    """A vector made ready for differentiation, with its tables' coefficients held still.

    Those are constant within a cell, but CasADi would call the look-up again for each derivative.
    """

    def __init__(self, expression: SX) -> None:
        self._symbols: list[SX] = []
        self._cells: list[SX] = []
        self.expression = rewrite(expression, self._hold) if has_calls(expression) else column([expression])

    def _hold(self, node: SX, original: SX) -> SX:
        if not (original.is_output() and is_table_lookup(original.dep(0).which_function())):
            return node
        self._cells.append(original)
        self._symbols.append(ca.SX.sym("coefficient"))
        return self._symbols[-1]

    def released(self, derived: SX) -> SX:
        """An expression derived from `expression`, with the look-ups put back."""
        return ca.substitute(derived, column(self._symbols), column(self._cells)) if self._symbols else derived
