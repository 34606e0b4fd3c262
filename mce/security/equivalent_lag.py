"""`method: equivalent_lag`: the largest loss by Susanto et al. (14) to (17), (21) and (23)."""

from collections.abc import Iterable

import numpy as np

from mce.dynamics.equivalent import equivalent_for
from mce.dynamics.swing import Swing, Tangent
from mce.errors import InputError


def objection(speeds: Iterable[tuple[float, float]]) -> str | None:
    """Why these (time constant, delay) pairs of one direction have no equivalent lag."""
    distinct = set(speeds)
    if any(delay for _, delay in distinct):
        return "cannot represent a delay; use `method: exact`"
    if len(distinct) > 2:
        listed = ", ".join(f"{tau:g}" for tau, _ in sorted(distinct))
        return f"takes two time constants in each direction, not {listed} s; use `method: exact`"
    return None


def equivalent_tangent(swing: Swing, limit_hz: float) -> Tangent:
    """As `Swing.tangent`, with one lag in place of the two speeds."""
    taus = swing.time_s[:, 0]
    # The case's check cannot see a speed that comes from a series.
    if reason := objection(zip(taus.tolist(), swing.delay_s[:, 0].tolist(), strict=True)):
        raise InputError(f"`method: equivalent_lag` {reason}")
    if len(set(taus)) < 2:
        return swing.tangent(limit_hz)
    equivalent, is_fast = equivalent_for(taus.min(), taus.max()), taus == taus.min()
    sizes = swing.mw[is_fast].sum(0), swing.mw[~is_fast].sum(0)
    tau = np.asarray(equivalent.lag(*sizes).time_constant_s)[None]
    one = Swing(swing.two_h, swing.damping, swing.total_mw[None], tau, np.zeros((1, 1)))
    tangent = one.tangent(limit_hz)
    turns = np.isfinite(tangent.time)
    t, step = np.where(turns, tangent.time, 1), 1e-5 * tau
    slower, quicker = (
        one.changed(time_s=tau + s).allowed_at(t, limit_hz)[1] for s in (step, -step)
    )
    per_second = turns * (slower - quicker) / (2 * step)
    seconds_per_mw = np.where(is_fast[:, None], *equivalent.slopes(*sizes))
    return tangent._replace(per_mw=tangent.per_mw + per_second * seconds_per_mw)
