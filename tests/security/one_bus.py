"""A market small enough to clear in the head.

2H = 2 x 10,000 / 50 = 400, D' = 100 MW/Hz and the limit is 1 Hz. FFR is so quick that frequency
only settles towards (response - loss) / D', so a loss may be 100 MW more than the response.
`big` makes energy at 10 $/MWh and `fleet` at 50, so each MW more of secure loss saves 40.
"""

from pytest import approx

import mce
from tests.security.oracle import breaches, replay
from tests.support import generator, market, offer

FFR = {"id": "ffr", "time_constant_s": 0.1, "covers_risk": False}
LOWER = {"id": "lower", "direction": "lower", "time_constant_s": 0.1, "covers_risk": False}
NADIR = {"kind": "nadir", "limit_hz": 1}
ROCOF = {"kind": "rocof", "limit_hz_per_s": 0.5}


def one_bus(*modules, bus=(), big=(), ffr_mw=150, **more):
    """`more` adds rows to tables, or sets a section."""
    case = market(
        1000,
        generators=[
            generator("big", 400, **dict(big)),
            generator("fleet", 2000, risk=False),
            generator("inverter", 500, risk=False),
        ],
        offers=[
            offer("big", 10, 400),
            offer("fleet", 50, 2000),
            offer("inverter", 5, ffr_mw, "ffr"),
        ],
        reserve_classes=[FFR],
        frequency=list(modules or [NADIR]),
    )
    case["buses"][0] |= {"inertia_mws": 10_000, "damping_mw_per_hz": 100, **dict(bus)}
    return case | {name: case[name] + rows if name in case else rows for name, rows in more.items()}


def battery(mw, **fields):
    sizes = {"charge_mw": mw, "discharge_mw": mw, "capacity_mwh": 10 * mw, "start_soc": 0.5}
    return {"id": "battery", "bus": "A", **sizes, **fields}


def secured(case, *binding):
    """Clears it, sees that just these (limit, event) pairs bind, and has the oracle confirm it."""
    results = mce.dispatch(case)
    assert (results.summary.status[0], results.summary.secure[0]) == ("optimal", True)
    assert results.violations.empty
    assert not breaches(results.case, replay(results.case, results))
    ours = results.constraints[results.constraints.clause.str.startswith("Susanto")]
    assert set(zip(ours["name"], ours.element, strict=True)) == set(binding)
    return results


def event(results, name, kind="nadir"):
    (row,) = results.frequency.query("event == @name and kind == @kind").itertuples()
    return row


def near(expected):
    return approx(expected, abs=1e-3)
