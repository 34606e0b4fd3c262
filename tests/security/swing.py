"""An island's response by numerical integration. It shares no code with mce."""

import numpy as np
from scipy.integrate import odeint

TIMES = np.concatenate((np.linspace(0, 60, 6001), np.geomspace(60.01, 3000, 1500)))


def integrate(import_mw, inertia_mws, damping, gains, lags, nominal_hz=50, times=TIMES):
    """Frequency in Hz, and a row for each governor in MW, after `import_mw` is lost."""
    gains, lags = np.array(gains, dtype=float), np.array(lags, dtype=float)

    def slope(state, _):
        hz, governors = state[0], state[1:]
        surplus = governors.sum() - damping * hz - import_mw
        return [surplus * nominal_hz / (2 * inertia_mws), *((-gains * hz - governors) / lags)]

    states = odeint(slope, np.zeros(len(gains) + 1), times, rtol=1e-9, atol=1e-11, mxstep=50_000)
    return states[:, 0], states[:, 1:].T
