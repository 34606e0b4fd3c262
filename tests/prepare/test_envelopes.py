"""D.9B: an envelope that is not concave is refused, by clause."""

import re

import pytest

import mce
from mce.errors import InputError
from tests.model.small import capability, case, reserve, unit


def failures(low_load, points, product="contingency"):
    """MediumLoad is 150 MW, HighLoad 180 MW, and the standing maximum 200 MW."""
    names = [f"{point}_load_reserve_mw" for point in ("low", "medium", "high")]
    a = unit("a", 220, 20, sells={product: (3, 50)}, low_load_mw=low_load)
    envelope = capability(
        "a", product, max_combined_mw=200, **dict(zip(names, points, strict=True))
    )
    try:
        mce.load_case(case(100, a, envelope, reserve(product)))
    except InputError as error:
        return set(re.findall(r"D\.9B\.\d", str(error)))
    return set()


@pytest.mark.parametrize(
    ("clause", "fails", "holds"),
    [
        ("D.9B.1", (0, (30, 40, 18)), (1, (30, 40, 18))),
        ("D.9B.1", (None, (30, 40, 18)), (1, (30, 40, 18))),
        ("D.9B.2", (150, (40, 40, 18)), (149, (40, 40, 18))),
        ("D.9B.3", (60, (15.9, 40, 18)), (60, (16, 40, 18))),  # 40 / 150 * 60
        ("D.9B.4", (60, (50, 27.4, 20)), (60, (50, 27.5, 20))),  # 50 - 30 / 120 * 90
        ("D.9B.5", (60, (30, 40, 15.9)), (60, (30, 40, 16))),  # 40 - 40 / 50 * 30
    ],
)
def test_each_failure_names_its_clause(clause, fails, holds):
    assert failures(*fails) == {clause}
    assert failures(*holds) == set()


def test_a_primary_envelope_need_not_pass_above_the_origin():
    assert failures(60, (15.9, 40, 18), "primary") == set()
