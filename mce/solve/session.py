"""One warm HiGHS model. Each period writes only the numbers that changed."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mce.errors import SolveError
from mce.model.compiled import CompiledModel, Values
from mce.prepare.arrays import Floats, Ints
from mce.solve.highs import (
    OPTIMAL,
    WARM_OPTIONS,
    Program,
    accepted,
    array,
    new_solver,
    suggest_basis,
)

# A smaller network's cold solve is quick anyway, and a given basis would turn presolve off.
_MANY_NODES = 250


class Point:
    """A linear program's optimum. Copying duals out is slow, so it waits for a need."""

    def __init__(self, solution: Any, objective: float, x: Floats | None = None) -> None:
        self._solution, self.objective = solution, objective
        self.x = array(solution.col_value) if x is None else x

    @cached_property
    def row_dual(self) -> Floats:
        """The change in cost for each unit that a row's bound rises."""
        return array(self._solution.row_dual)

    @cached_property
    def reduced_cost(self) -> Floats:
        return array(self._solution.col_dual)

    def moved_to(self, x: Floats) -> "Point":
        """Another solution of the same cost, for which the same duals hold."""
        point = Point(self._solution, self.objective, x)
        point.__dict__ = self.__dict__ | point.__dict__
        return point


class Session:
    """The compiled model's rows and columns come first; the cut pool adds its own after them."""

    def __init__(self, model: CompiledModel, values: Values) -> None:
        self.model, self.values = model, values
        self.height, self.width = model.shape
        #: The columns' bounds and costs as HiGHS holds them now.
        self.lower, self.upper, self.cost = (
            values.lower.copy(),
            values.upper.copy(),
            values.cost.copy(),
        )
        self.highs = new_solver(self.program(), **WARM_OPTIONS)
        if len(model.columns["NodeAngle"]) >= _MANY_NODES:
            self._start_from_power_flow()

    def _start_from_power_flow(self) -> None:
        """Angles and flows are basic in every solution. Starting so saves a pivot for each line."""
        model, values = self.model, self.values
        columns = np.zeros(self.width, dtype=bool)
        for name in ("NodeAngle", "LineFlow", "LineLoss", "Output"):
            columns[model.columns[name]] = True
        rows = values.row_lower < values.row_upper
        rows[model.rows["FlowOnLossCurve"]] = True
        suggest_basis(self.highs, columns & (self.lower < self.upper), rows)

    def load(self, values: Values) -> None:
        """Move to another period's numbers. This also undoes `bound`."""
        old, self.values = self.values, values
        everything = np.arange(self.width)
        self.bound(everything, values.lower, values.upper)
        self.set_cost(everything, values.cost)
        rows = np.flatnonzero(
            (old.row_lower != values.row_lower) | (old.row_upper != values.row_upper)
        )
        if rows.size:
            lower, upper = values.row_lower[rows], values.row_upper[rows]
            accepted(self.highs.changeRowsBounds(rows.size, rows, lower, upper), "a row's bound")
        changed = np.flatnonzero(old.entries != values.entries)
        places = self.model.entry_row[changed].tolist(), self.model.entry_column[changed].tolist()
        for row, column, value in zip(*places, values.entries[changed].tolist(), strict=True):
            accepted(self.highs.changeCoeff(row, column, value), "a coefficient")

    def bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        changed = (self.lower[columns] != lower) | (self.upper[columns] != upper)
        if changed.any():
            columns, lower, upper = columns[changed], lower[changed], upper[changed]
            self.lower[columns], self.upper[columns] = lower, upper
            accepted(self.highs.changeColsBounds(columns.size, columns, lower, upper), "a bound")

    def release(self, columns: Ints) -> None:
        self.bound(columns, self.values.lower[columns], self.values.upper[columns])

    def set_cost(self, columns: Ints, cost: Floats) -> None:
        changed = self.cost[columns] != cost
        if changed.any():
            columns, cost = columns[changed], cost[changed]
            self.cost[columns] = cost
            accepted(self.highs.changeColsCost(columns.size, columns, cost), "a price")

    def add_slack(self, penalty: float) -> int:
        accepted(self.highs.addCol(penalty, 0, np.inf, 0, [], []), "a penalty")
        self.lower, self.upper = np.append(self.lower, 0), np.append(self.upper, np.inf)
        self.cost = np.append(self.cost, penalty)
        return len(self.cost) - 1

    def slacks(self, x: Floats) -> Ints:
        """The columns of `x` that measure a violation: the model's own, and the cuts'."""
        return np.concatenate((self.model.slack_columns, np.arange(self.width, len(x))))

    def solve(self) -> Point:
        highs = self.highs
        highs.run()
        # A warm start can strand the simplex method where a cold start gets through.
        for method in ("simplex", "ipm"):
            if highs.getModelStatus() == OPTIMAL:
                break
            highs.clearSolver()
            highs.setOptionValue("solver", method)
            highs.run()
            highs.setOptionValue("solver", "choose")
        solution = highs.getSolution()
        if highs.getModelStatus() != OPTIMAL:
            raise SolveError(
                f"HiGHS stopped with: {highs.modelStatusToString(highs.getModelStatus())}"
            )
        if not solution.dual_valid:
            raise SolveError("HiGHS gave a schedule but no duals, so there are no prices")
        return Point(solution, highs.getObjectiveValue())

    def program(self, *, as_loaded: bool = False) -> Program:
        """The compiled rows, over all columns. `as_loaded` leaves out what `bound` has done."""
        model, values = self.model, self.values
        lower, upper = self.lower.copy(), self.upper.copy()
        if as_loaded:
            lower[: self.width], upper[: self.width] = values.lower, values.upper
        parts = values.entries, model.entry_column, model.row_starts
        matrix = csr_array(parts, shape=(self.height, len(self.cost)))
        return Program(self.cost.copy(), lower, upper, values.row_lower, values.row_upper, matrix)
