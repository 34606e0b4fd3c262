"""Compiles the Pyomo model, once, to a sparse matrix that knows each parameter's slots.

Every bound, cost and coefficient is a constant plus multiples of mutable parameters. So a period's
whole linear program is one sparse product with that period's numbers, and Pyomo is not involved.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from pyomo.core import expr as nodes
from scipy.sparse import csr_array

from mce.model.builder import Builder, text, total
from mce.prepare.arrays import Floats, Ints, Numbers, ints

_CONSTANT = -1
_PLAIN = (int, float)
_NUMBERS = (*_PLAIN, np.integer, np.floating)


@dataclass(frozen=True, eq=False)
class Values:
    """The numbers of one linear program. `entries` follows the compiled matrix's order."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    entries: Floats


class _Terms:
    """Flattens linear expressions to (column, parameter, multiple) triples."""

    def __init__(self, columns: dict[int, int], parameters: dict[int, int]) -> None:
        self._columns, self._parameters = columns, parameters

    def of(self, expression: Any) -> list[tuple[int, int, float]]:
        if id(expression) in self._parameters:
            return [(_CONSTANT, self._parameters[id(expression)], 1.0)]
        found: list[tuple[int, int, float]] = []
        self._walk(expression, _CONSTANT, 1.0, found)
        return found

    def _walk(self, node: Any, parameter: int, scale: float, found: list[Any]) -> None:
        key = id(node)
        if key in self._columns:
            found.append((self._columns[key], parameter, scale))
        elif key in self._parameters:
            if parameter != _CONSTANT:
                raise TypeError("a product of two parameters belongs in mce.prepare")
            found.append((_CONSTANT, self._parameters[key], scale))
        elif isinstance(node, _NUMBERS):
            if node:
                found.append((_CONSTANT, parameter, scale * node))
        elif isinstance(node, nodes.ProductExpression):
            factor, rest = node.args
            if isinstance(factor, _NUMBERS):
                self._walk(rest, parameter, scale * float(factor), found)
                return
            outer: list[Any] = []
            self._walk(factor, parameter, scale, outer)
            for column, inner, multiple in outer:
                if column != _CONSTANT:
                    raise TypeError(f"write the coefficient first in {node}")
                self._walk(rest, inner, multiple, found)
        elif isinstance(node, nodes.SumExpression):
            self._walk_sum(node.args, parameter, scale, found)
        elif isinstance(node, nodes.NegationExpression):
            self._walk(node.args[0], parameter, -scale, found)
        elif node.is_named_expression_type():
            self._walk(node.expr, parameter, scale, found)
        elif node.is_constant():
            self._walk(node(), parameter, scale, found)
        else:
            raise TypeError(f"{node} is not linear in variables and parameters")

    def _walk_sum(self, terms: Any, parameter: int, scale: float, found: list[Any]) -> None:
        """Most terms are a variable, or a number times one, and need no call of their own."""
        columns = self._columns
        for term in terms:
            if id(term) in columns:
                found.append((columns[id(term)], parameter, scale))
                continue
            if term.__class__ is nodes.MonomialTermExpression:
                factor, variable = term.args
                if factor.__class__ in _PLAIN:
                    found.append((columns[id(variable)], parameter, scale * factor))
                    continue
            self._walk(term, parameter, scale, found)


class CompiledModel:
    """`columns[name]` and `rows[name]` place a Pyomo component's members in the matrix."""

    def __init__(self, builder: Builder) -> None:
        self.builder, self.structure = builder, builder.structure
        self.variables = [item for group in builder.variables.values() for item in group.values()]
        self.constraints = [row for f in builder.families.values() for row in f.rows.values()]
        self.columns = _spans({name: len(group) for name, group in builder.variables.items()})
        self.rows = _spans({name: len(f.rows) for name, f in builder.families.items()})
        self.shape = len(self.constraints), len(self.variables)
        self._column_of = {id(item): at for at, item in enumerate(self.variables)}
        self.binary = np.flatnonzero(builder.is_binary)
        self._names = list(builder.parameters)
        parameters = [item for name in self._names for item in builder.parameters[name]]
        terms = _Terms(self._column_of, {id(item): at for at, item in enumerate(parameters)})
        self._compile(terms, len(parameters))
        self._describe()

    def column(self, variable: Any) -> int:
        return self._column_of[id(variable)]

    def _compile(self, terms: _Terms, parameters: int) -> None:
        height, width = self.shape
        sizes = [width, width, width, height, height]
        self._cuts = np.cumsum(sizes).tolist()
        lower, upper, row_lower, row_upper, entries = self._cuts
        # Each is (slot, parameter, multiple); the slots are laid out as the fields of `Values`.
        slots: list[tuple[int, int, float]] = []
        matrix: list[tuple[int, int, int, float]] = []

        def bound(slot: int, limit: Any, absent: float, moved: Any = ()) -> None:
            if limit is None:
                slots.append((slot, _CONSTANT, absent))
                return
            if limit.__class__ in _PLAIN:
                slots.append((slot, _CONSTANT, limit))
            else:
                for _, parameter, multiple in terms.of(limit):
                    slots.append((slot, parameter, multiple))
            for parameter, multiple in moved:
                slots.append((slot, parameter, -multiple))

        #: The columns that each part of the objective counts.
        self.cost_columns: dict[str, Ints] = {}
        for name, parts in self.builder.costs.items():
            found = terms.of(total(parts))
            self.cost_columns[name] = np.unique(ints(column for column, _, _ in found))
            slots += found
        for at, (low, high) in enumerate(self.builder.bounds):
            bound(lower + at, low, -np.inf)
            bound(upper + at, high, np.inf)
        for at, constraint in enumerate(self.constraints):
            low, body, high = constraint.to_bounded_expression()
            moved = []
            for column, parameter, multiple in terms.of(body):
                if column == _CONSTANT:
                    moved.append((parameter, multiple))
                else:
                    matrix.append((at, column, parameter, multiple))
            bound(row_lower + at, low, -np.inf, moved)
            bound(row_upper + at, high, np.inf, moved)

        cells, fixed = _table(matrix, 4), _table(slots, 3)
        places, entry = np.unique(
            cells[:, 0].astype(np.int64) * width + cells[:, 1].astype(np.int64), return_inverse=True
        )
        self.entry_row, self.entry_column = np.divmod(places, width)
        self.row_starts = np.searchsorted(self.entry_row, np.arange(height + 1))
        slot = np.concatenate((fixed[:, 0], entries + entry)).astype(np.intp)
        source = np.concatenate((fixed[:, 1], cells[:, 2])).astype(np.intp) % (parameters + 1)
        weight = np.concatenate((fixed[:, 2], cells[:, 3]))
        shape = entries + len(places), parameters + 1
        self._slots = csr_array((weight, (slot, source)), shape=shape)
        self._slots.eliminate_zeros()

    def _describe(self) -> None:
        """The names under which rows and slacks appear in results."""
        limits = [family for family in self.builder.families.values() if family.is_limit]
        self.limit_rows = np.concatenate([self.rows[family.name] for family in limits])
        self.limit_names = np.array(
            [(f.name, f.clause, text(label)) for f in limits for label in f.labels.values()],
            dtype=object,
        ).reshape(-1, 3)
        self.slack_columns = ints(self.column(slack.variable) for slack in self.builder.slacks)

    def values(self, numbers: Numbers) -> Values:
        flat = self._slots @ np.concatenate([*(numbers[name] for name in self._names), [1.0]])
        starts = [0, *self._cuts]
        return Values(*(flat[a:b] for a, b in zip(starts, [*self._cuts, None], strict=True)))


def _table(rows: Sequence[tuple[float, ...]], width: int) -> Floats:
    return np.fromiter(chain.from_iterable(rows), float, len(rows) * width).reshape(-1, width)


def _spans(sizes: dict[str, int]) -> dict[str, Ints]:
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: np.arange(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}
