import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from mce.dynamics.island import Island
from tests.security.swing import TIMES, integrate


def random_island(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 8)
    return {
        "inertia_mws": 10 ** rng.uniform(3, 4.7),
        "damping_mw_per_hz": rng.choice([0, rng.uniform(5, 150)]),
        "governor_mw_per_hz": 10 ** rng.uniform(0.5, 2.5, count),
        "governor_time_s": rng.choice([0.3, 1, 2, 5, 7, 13], count),
    }


@pytest.mark.parametrize("seed", range(25))
def test_coefficients_are_those_of_an_integration(seed):
    parameters = random_island(seed)
    found = Island(**parameters).coefficients()
    hz, governors = integrate(1, *parameters.values())
    assert approx(hz[-1], rel=1e-6) == found.K
    assert approx(hz.min(), rel=1e-4) == found.M
    assert approx(hz[1] / TIMES[1], rel=0.03) == found.L
    assert np.abs(hz).max() <= -found.M * (1 + 1e-6)
    assert found.governor_K == approx(governors[:, -1], rel=1e-6)
    assert found.governor_M == approx(governors.max(axis=1), rel=1e-4)
    assert found.governor_backswing == approx(governors.min(axis=1), abs=1e-4)


def test_the_response_is_equation_10():
    island = Island(**random_island(3))
    matrix, b = island.state_space()
    for t in (0.5, 4, 30):
        state = np.linalg.solve(matrix, (expm(matrix * t) - np.eye(len(b))) @ b) * 80
        assert island.response(80, t) == approx(state)
    assert not island.response(80, [-1, 0]).any()


def test_the_extreme_is_not_always_the_first_turn():
    parameters = 2000, 5, [100, 100], [2, 10]
    found = Island(*parameters).coefficients()
    slow = integrate(1, *parameters)[1][1]
    first_turn = slow[np.argmax(np.diff(slow) < 0)]
    assert first_turn < 0.95 * slow.max()
    assert found.governor_M[1] == approx(slow.max(), rel=1e-6)


def test_a_fast_governor_can_swing_back_past_its_start():
    parameters = 2000, 0, [5, 300], [0.2, 8]
    found = Island(*parameters).coefficients()
    assert found.governor_backswing[0] < -0.01
    assert found.governor_backswing == approx(integrate(1, *parameters)[1].min(axis=1), abs=1e-5)


def test_damping_alone_gives_a_monotone_response():
    found = Island(5000, damping_mw_per_hz=40).coefficients()
    assert approx((-1 / 40, -1 / 40, -50 / (2 * 5000))) == (found.K, found.M, found.L)
    assert found.peak_s == np.inf


def test_critical_damping():
    # 2H T s^2 + 2H s + g has a double root where 2H = 4 g T: 800, or 20,000 MW.s at 50 Hz.
    island = Island(20_000, 0, [100], [2])
    assert approx(-0.01) == island.coefficients().M
    assert island.response(1, TIMES)[:, 0] == approx(
        integrate(1, 20_000, 0, [100], [2])[0], abs=1e-7
    )


@pytest.mark.parametrize("inertia_mws", [1e-6, 1e-2, 1, 1e9])
@pytest.mark.parametrize("damping", [0, 20])
def test_extreme_sizes_of_inertia(inertia_mws, damping):
    # With one governor the system is of second order, and its overshoot has a closed form.
    two_h, gain, lag = inertia_mws / 25, 100, 5
    decay = (damping / two_h + 1 / lag) / 2
    swing_squared = (damping + gain) / (two_h * lag) - decay**2
    overshoot = np.exp(-np.pi * decay / swing_squared**0.5) if swing_squared > 0 else 0
    found = Island(inertia_mws, damping, [gain], [lag]).coefficients()
    assert found.governor_M[0] == approx(gain / (gain + damping) * (1 + overshoot))


@pytest.mark.parametrize(
    ("island", "fault"),
    [
        (Island(0, 50, [100], [5]), "no inertia"),
        (Island(5000), "unstable"),
        (Island(5000, -60, [100], [5]), "unstable"),
    ],
)
def test_an_island_that_cannot_survive_says_why(island, fault):
    assert island.fault == fault
    with pytest.raises(ValueError, match=fault):
        island.coefficients()


@pytest.mark.parametrize(
    "arguments", [(-1,), (1, 0, [1], []), (1, 0, [1], [0]), (np.nan,), (1, 0, [-1], [1])]
)
def test_impossible_parameters_are_refused(arguments):
    with pytest.raises(ValueError, match=r"governor|finite"):
        Island(*arguments)
