"""The closed forms against an integration, at their singular points, and with bad input."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import odeint

from mce.dynamics import EquivalentLag, Lag, Ramp, SfrModel

TIMES = np.concatenate(([0], np.geomspace(1e-3, 400, 4000)))


def integrated(inertia_mws, damping, loss, bands):
    def delivered(band, t):
        since = max(t - band.delay_s, 0)
        if isinstance(band, Ramp):
            return band.mw * min(since / band.ramp_s, 1)
        return band.mw * (1 - np.exp(-since / band.time_constant_s))

    def slope(hz, t):
        return (sum(delivered(band, t) for band in bands) - loss - damping * hz) * 25 / inertia_mws

    return odeint(slope, 0, TIMES, rtol=1e-10, atol=1e-11)[:, 0]


def random_system(seed):
    """Inertia, damping (none for a third), a loss, and up to five lags and ramps with delays."""
    rng = np.random.default_rng(seed)
    bands = [
        (Ramp if rng.random() < 0.4 else Lag)(
            rng.uniform(10, 150), np.exp(rng.uniform(-3, 2)), rng.uniform(0, 1) * rng.integers(2)
        )
        for _ in range(rng.integers(1, 6))
    ]
    damping = rng.uniform(40, 200) * (seed % 3 != 0)
    loss = sum(band.mw for band in bands) * rng.uniform(0.3, 1.5 if damping else 0.98)
    return rng.uniform(1000, 12000), damping, loss, bands


@pytest.mark.parametrize("seed", range(24))
def test_random_systems_against_an_integration(seed):
    inertia, damping, loss, bands = random_system(seed)
    model, hz = SfrModel(inertia, damping_mw_per_hz=damping), integrated(*random_system(seed))
    assert model.deviation(loss, bands, TIMES) == approx(hz, abs=1e-6, rel=1e-6)
    time_s, depth = model.nadir(loss, bands)
    assert depth == approx(hz.min(), abs=1e-5)
    if hz.min() < hz[-1] - 1e-3:
        assert time_s == approx(TIMES[hz.argmin()], rel=5e-3)
    assert model.largest_loss(-depth, bands) == approx(loss, rel=1e-7)
    assert model.nadir(-loss, bands) == approx((time_s, -depth)), "over-frequency is the mirror"


@pytest.mark.parametrize("tau", [4.5, 4.5 + 1e-12, 4.5 - 1e-7])
def test_the_removable_singularity_at_damping_times_tau_equal_to_2h(tau):
    found = SfrModel(9000, damping_mw_per_hz=80).deviation(300, Lag(270, tau), TIMES)
    assert found == approx(integrated(9000, 80, 300, [Lag(270, 4.5)]), abs=1e-6)


def test_with_no_damping_only_response_arrests_frequency():
    nadir = SfrModel(9000).nadir(300, Lag([299, 300, 600], 2))
    # With an exact balance, the energy withheld is 300 MW for one time constant.
    assert nadir.deviation_hz == approx([-np.inf, -600 / 360, -600 * (1 - np.log(2)) / 360])
    assert nadir.time_s == approx([np.inf, np.inf, 2 * np.log(2)])
    assert SfrModel(9000).largest_loss(1, Lag(1, 2), response_share=0.7) == 0


def test_a_rounding_error_in_the_balance_is_no_shortfall():
    model, bands = SfrModel(25), [Lag(0.1, 1), Lag(0.7, 1)]
    assert 0.1 + 0.7 < 0.8
    assert (model.nadir(0.8, bands)[1], model.steady_state(0.8, bands)) == approx((-0.8, -0.8))


def test_with_almost_no_inertia_frequency_drops_at_once_to_what_damping_holds():
    model = SfrModel(np.geomspace(1e-3, 3, 30), damping_mw_per_hz=400)
    bands = [Ramp(60, 30), Lag(0.3, 0.7), Lag(8, 1.3, 1.5)]
    assert model.nadir(360, bands).deviation_hz == approx(-0.9, abs=1e-3)
    assert model.largest_loss(0.9, bands) == approx(360, abs=0.1)


def test_no_response_and_no_loss():
    model = SfrModel(9000, damping_mw_per_hz=80)
    assert model.nadir(160, []) == (np.inf, -2)
    assert model.largest_loss(0.5, []) == approx(40)
    assert model.nadir(0, Lag(100, 1)) == (0, 0)


def test_every_number_broadcasts():
    inertia, loss, delay = [[[4000]], [[9000]]], [[100], [250], [-300]], [0, 0.1, 0.2, 0.5]

    def answers(inertia, loss, delay):
        model, bands = SfrModel(inertia, 2000, 0.04), (Lag(100, 0.4, delay), Ramp(170, 5))
        return np.broadcast_arrays(
            *model.nadir(loss, bands),
            model.deviation(loss, bands, 2),
            model.largest_loss(1, bands, response_share=0.8),
            model.sensitivities(1, bands).per_time_s[1],
            model.least_ffr_share(loss, 1, *bands),
        )

    together, each = np.array(answers(inertia, loss, delay)), np.broadcast(inertia, loss, delay)
    apart = np.array([answers(*numbers) for numbers in each]).T.reshape(-1, 2, 3, 4)
    assert together == approx(apart, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize("seed", range(4))
def test_sensitivities_are_the_slopes_of_the_largest_loss(seed):
    inertia, damping, _, bands = random_system(seed)
    step = np.array([-1e-2, 1e-2])

    def slope(inertia, first):
        model = SfrModel(inertia, damping_mw_per_hz=damping)
        return np.diff(model.largest_loss(0.2, [first, *bands]))[0] / 2e-2

    found = SfrModel(inertia, damping_mw_per_hz=damping).sensitivities(0.2, [Lag(50, 1), *bands])
    assert found.per_inertia_mws == approx(slope(inertia + step, Lag(50, 1)), rel=1e-4)
    assert found.per_mw[0] == approx(slope(inertia, Lag(50 + step, 1)), rel=1e-4)
    assert found.per_time_s[0] == approx(slope(inertia, Lag(50, 1 + step)), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SfrModel(0), "inertia_mws must be greater than 0"),
        (lambda: SfrModel(9000, 2000, 4), "is a fraction"),
        (lambda: Lag(100, [1, np.nan]), "time_constant_s must be finite"),
        (lambda: Ramp(-1, 1), "mw must be at least 0"),
        (lambda: Lag("much", 1), "mw must be a number"),
        (lambda: SfrModel(9000).largest_loss(-1.25, []), "limit_hz must be greater than 0"),
        (lambda: SfrModel(9000).largest_loss(1, [], response_share=1), "needs some response"),
        (lambda: EquivalentLag.fit(2, 0.4), "slow_s must be at least 2"),
        (
            lambda: SfrModel(9000).least_ffr_share(
                9, 1, Lag(5, 1, 0.1), Lag(5, 2), method="equivalent_lag"
            ),
            "no delay",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
