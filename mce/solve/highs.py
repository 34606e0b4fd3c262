"""A linear program as arrays, and HiGHS set up to solve it silently."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from mce.errors import SolveError
from mce.prepare.arrays import Floats, Ints

OPTIMAL = highspy.HighsModelStatus.kOptimal


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost @ x, with lower <= x <= upper and row_lower <= matrix @ x <= row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    matrix: csr_array


def new_solver(program: Program, integers: Ints | None = None, **options: Any) -> Any:
    """`threads` is left alone: HiGHS has one pool for each process, and fails if it is resized."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "parallel": "off", **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolveError(f"HiGHS {highs.version()} does not accept the option {name}={value}")
    matrix = program.matrix
    integrality = np.zeros(len(program.cost), dtype=np.int32)
    if integers is not None:
        integrality[integers] = 1
    status = highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, integrality),
    )
    accepted(status, "the model")
    return highs


def accepted(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolveError(f"HiGHS refused {what}: some number in it is too large, or not a number")


def array(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))
