"""Recognizing constraints: boxes, half-spaces, balls and second-order cones stay exact; the rest is linearized.

Recognition reads the expression graph, so it treats a file and Python alike.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import casadi as ca

from ..kernel.convex_plan import Kind
from ..language.graph import SX, column, squared_terms, walk
from ..language.identity import structure
from ..problem.statement import Clause, Equations

_MOST_SPLITS = 2000
_MOST_PIECES = 64  # that one comparison is split into at its abs, min and max


class Term(NamedTuple):
    """number * factor * node, where the factor depends on parameters alone."""

    node: SX
    number: float
    factor: SX | None

    @property
    def coefficient(self) -> SX:
        return self.number * (ca.SX(1) if self.factor is None else self.factor)


class Sum(NamedTuple):
    terms: list[Term]
    constant: SX

    def moving(self, without: Term | None = None) -> SX:
        return sum((term.coefficient * term.node for term in self.terms if term is not without), ca.SX(0))


class Bound(NamedTuple):
    value: SX
    comparison: int


class Limit(NamedTuple):
    """On a sum of terms, divided by its leading number."""

    value: SX
    is_upper: bool
    comparison: int
    is_box: bool  # whether it is itself a bound on one variable


@dataclass(frozen=True)
class Placement:
    """A set on the variables themselves, which can then be part of D (`sets.h`)."""

    kind: Kind
    components: tuple[int, ...]
    anchor: SX
    radius: SX
    slope: SX


@dataclass(eq=False)
class Atom:
    """Rows that lie between bounds (one row), in a ball about zero, or in the unit second-order cone."""

    rows: SX
    comparisons: list[int]
    exact: bool
    kind: Kind | None = None
    lower: list[Bound] = field(default_factory=list)
    upper: list[Bound] = field(default_factory=list)
    radius: SX = None
    component: int | None = None  # set if the row is one variable: a box
    pins: SX = None  # the value, if it is an equality
    placement: Placement | None = None
    defines: int | None = None  # the state, if the row is the gap that its jump leaves

    def renumbered(self, offset: int) -> Atom:
        """For another phase, whose comparisons are so many further on."""
        lower, upper = ([Bound(value, number + offset) for value, number in side] for side in (self.lower, self.upper))
        return replace(self, comparisons=[number + offset for number in self.comparisons], lower=lower, upper=upper)


class Recognizer:
    """Turns the comparisons of one group into atoms."""

    def __init__(self, model: Equations, moving: SX, sign_of: Callable[[SX], float]) -> None:
        self._components = {x.element_hash(): i for i, x in enumerate(ca.vertsplit(column([model.x, model.u])))}
        self._symbols = {x.element_hash() for x in ca.vertsplit(moving)}
        self._sign_of = sign_of
        self._intervals: dict[object, list[tuple[dict[tuple[int, str], float], Atom]]] = {}
        self.atoms: list[Atom] = []
        self.limits: dict[object, list[Limit]] = {}  # by the structure of what they limit
        # Expressions of the parameters that must stay positive for the shapes to hold, and their comparisons.
        self.assumptions: list[Bound] = []

    def add(self, clause: Clause, comparison: int) -> None:
        if clause.equal:
            whole = self._split(clause.low - clause.high)
            self._interval(whole, comparison, equal=True)
            for sign in (1, -1):
                self._note_limit(whole, sign, comparison)
            return
        for piece in self._pieces(clause.low - clause.high, comparison):
            self._note_limit(piece, 1, comparison)
            if not self._conic(piece, comparison):
                self._interval(piece, comparison, equal=False)

    def add_opaque(self, row: SX, comparison: int) -> None:
        self.atoms.append(Atom(row, [comparison], exact=False, upper=[Bound(ca.SX(0), comparison)]))

    def add_jump(self, state: SX, value: SX, comparison: int) -> None:
        zero, gap = Bound(ca.SX(0), comparison), value - state
        atom = Atom(gap, [comparison], self._is_affine(self._split(gap)), lower=[zero], upper=[zero], pins=zero.value)
        atom.defines = self._components[state.element_hash()]
        self.atoms.append(atom)

    def _note_limit(self, whole: Sum, sign: int, comparison: int, is_implied: bool = False) -> None:
        """sign * whole <= 0."""
        numbers = sorted((structure(term.node), structure(term.factor), term.number) for term in whole.terms)
        if not numbers:
            return
        leading, first = numbers[0][2], whole.terms[0]
        key = tuple((node, factor, number / leading) for node, factor, number in numbers)
        is_variable = len(numbers) == 1 and first.factor is None and first.node.element_hash() in self._components
        limit = Limit(-whole.constant / leading, sign * leading > 0, comparison, is_variable and not is_implied)
        self.limits.setdefault(key, []).append(limit)

    def _split(self, expression: SX) -> Sum:
        """The expression as a sum of terms that are variables or are not linear, plus what the parameters fix."""
        moving = set(self._symbols)
        for _, key, inputs in walk(expression):
            if not moving.isdisjoint(inputs):
                moving.add(key)
        terms: dict[tuple[int, str], Term] = {}
        constant, stack, splits = ca.SX(0), [Term(expression, 1.0, None)], 0
        while stack:
            term = stack.pop()
            splits += 1
            if term.node.element_hash() not in moving:
                constant += term.coefficient * term.node
            elif splits < _MOST_SPLITS and (parts := _linear_parts(term, moving)):
                stack += reversed(parts)
            else:
                like = (term.node.element_hash(), structure(term.factor))
                terms[like] = term._replace(number=term.number + (terms[like].number if like in terms else 0))
        return Sum([term for term in terms.values() if term.number != 0], constant)

    def _is_positive(self, term: Term, sign: int = 1) -> bool:
        return sign * (term.number if term.factor is None else self._sign_of(term.coefficient)) > 0

    def _assume(self, term: Term, sign: int, comparison: int) -> None:
        if term.factor is not None:
            self.assumptions.append(Bound(sign * term.coefficient, comparison))

    def _pieces(self, expression: SX, comparison: int) -> list[Sum]:
        """abs(a) + b <= 0 is the pair a + b <= 0 and -a + b <= 0. Likewise max, and -min."""
        pieces, done = [self._split(expression)], 0
        while done < len(pieces) < _MOST_PIECES:
            whole = pieces[done]
            term = next((term for term in whole.terms if self._is_convex_corner(term)), None)
            if term is None:
                done += 1
                continue
            node = term.node
            self._assume(term, -1 if node.is_op(ca.OP_FMIN) else 1, comparison)
            branches = (node.dep(0), -node.dep(0) if node.is_op(ca.OP_FABS) else node.dep(1))
            rest = whole.moving(term)
            pieces[done : done + 1] = [
                self._split(term.coefficient * each + rest + whole.constant) for each in branches
            ]
        return pieces

    def _is_convex_corner(self, term: Term) -> bool:
        if term.node.is_op(ca.OP_FMIN):
            return self._is_positive(term, -1)
        return (term.node.is_op(ca.OP_FABS) or term.node.is_op(ca.OP_FMAX)) and self._is_positive(term)

    def _is_affine(self, whole: Sum) -> bool:
        return all(term.node.element_hash() in self._symbols for term in whole.terms)

    def _interval(self, whole: Sum, comparison: int, equal: bool) -> None:
        """One row between bounds. Comparisons of the same expression share it."""
        numbers = {(term.node.element_hash(), structure(term.factor)): term.number for term in whole.terms}
        for known, atom in self._intervals.setdefault(frozenset(numbers), []):  # noqa: B007
            ratios = {numbers[key] / number for key, number in known.items()}
            if len(ratios) == 1:
                multiple = ratios.pop()
                break
        else:
            multiple = whole.terms[0].number if whole.terms else 1.0
            row = Sum([term._replace(number=term.number / multiple) for term in whole.terms], ca.SX(0))
            single = len(row.terms) == 1 and row.terms[0].factor is None
            component = self._components.get(row.terms[0].node.element_hash()) if single else None
            atom = Atom(row.moving(), [], self._is_affine(whole), component=component)
            self.atoms.append(atom)
            self._intervals[frozenset(numbers)].append(
                ({key: number / multiple for key, number in numbers.items()}, atom)
            )
        bound = Bound(-whole.constant / multiple, comparison)
        atom.comparisons.append(comparison)
        atom.upper += [bound] * (equal or multiple > 0)
        atom.lower += [bound] * (equal or multiple < 0)
        atom.pins = bound.value if equal else atom.pins
        components = tuple(self._components.get(term.node.element_hash(), -1) for term in whole.terms)
        one_sided = len(atom.lower) + len(atom.upper) == 1
        atom.placement = None
        if one_sided and len(set(components)) == len(components) > 1 and -1 not in components:
            normal = column(term.coefficient for term in whole.terms)
            atom.placement = Placement(Kind.HALF_SPACE, components, normal, -whole.constant, ca.SX(0))

    def _conic(self, whole: Sum, comparison: int) -> bool:
        """Adds |a| <= b, if the comparison has that form."""
        norms = [
            t for t in whole.terms if t.node.is_op(ca.OP_SQRT) and squared_terms(t.node.dep(0)) and self._is_positive(t)
        ]
        if len(norms) == 1:
            self._assume(norms[0], 1, comparison)
            inner = squared_terms(norms[0].node.dep(0)) or []
            limit = -(whole.moving(norms[0]) + whole.constant) / norms[0].coefficient
        elif len(whole.terms) > 1 and all(t.node.is_op(ca.OP_SQ) and self._is_positive(t) for t in whole.terms):
            for term in whole.terms:
                self._assume(term, 1, comparison)
            unit = whole.terms[0].coefficient
            inner = [
                t.node.dep(0) * (1 if structure(t.coefficient) == structure(unit) else ca.sqrt(t.coefficient / unit))
                for t in whole.terms
            ]
            limit = -ca.sign(whole.constant) * ca.sqrt(ca.fabs(whole.constant / unit))
        else:
            return False
        parts, axis = [self._split(a) for a in inner], self._split(limit)
        exact = all(map(self._is_affine, [*parts, axis]))
        if axis.terms:
            atom = Atom(column([*inner, limit]), [comparison], exact, Kind.CONE)
        else:
            atom = Atom(column(inner), [comparison], exact, Kind.BALL, radius=axis.constant)
            for part, sign in ((part, sign) for part in parts for sign in (1, -1)):  # no part exceeds the radius
                self._note_limit(Sum(part.terms, part.constant - sign * axis.constant), sign, comparison, True)
        atom.placement = self._placement(parts, axis)
        self.atoms.append(atom)
        return True

    def _placement(self, parts: list[Sum], axis: Sum) -> Placement | None:
        members = [*parts, axis] if axis.terms else parts
        if any(len(member.terms) != 1 for member in members):
            return None
        terms = [member.terms[0] for member in members]
        components = tuple(self._components.get(term.node.element_hash(), -1) for term in terms)
        radial = {(abs(term.number), term.factor is None) for term in terms[: len(parts)]}
        if -1 in components or len(set(components)) < len(components) or radial != {(abs(terms[0].number), True)}:
            return None
        if axis.terms and terms[-1].factor is not None and not axis.constant.is_zero():
            return None  # a slope of zero would put the apex at infinity
        anchor = column(
            ca.SX(0) if m.constant.is_zero() else -m.constant / t.coefficient
            for m, t in zip(members, terms, strict=True)
        )
        if axis.terms:
            return Placement(Kind.CONE, components, anchor, ca.SX(0), terms[-1].coefficient / abs(terms[0].number))
        return Placement(Kind.BALL, components, anchor, axis.constant / abs(terms[0].number), ca.SX(0))


def _linear_parts(term: Term, moving: set[int]) -> list[Term]:
    node = term.node
    if node.is_op(ca.OP_ADD) or node.is_op(ca.OP_SUB):
        sign = 1 if node.is_op(ca.OP_ADD) else -1
        return [term._replace(node=node.dep(0)), term._replace(node=node.dep(1), number=sign * term.number)]
    if node.is_op(ca.OP_NEG) or node.is_op(ca.OP_TWICE):
        return [term._replace(node=node.dep(0), number=(-1 if node.is_op(ca.OP_NEG) else 2) * term.number)]
    if node.is_op(ca.OP_MUL) or node.is_op(ca.OP_DIV):
        for fixed in (1, 0) if node.is_op(ca.OP_MUL) else (1,):
            if node.dep(fixed).element_hash() not in moving:
                factor = node.dep(fixed) if node.is_op(ca.OP_MUL) else 1 / node.dep(fixed)
                if factor.is_constant():
                    return [term._replace(node=node.dep(1 - fixed), number=term.number * float(factor))]
                return [
                    term._replace(
                        node=node.dep(1 - fixed), factor=factor if term.factor is None else term.factor * factor
                    )
                ]
    return []
