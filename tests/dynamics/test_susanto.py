"""The figures and printed equations of Susanto et al."""

import numpy as np
import pytest
from pytest import approx

from mce.dynamics import EquivalentLag, Lag, Ramp, SfrModel

# The paper's two systems: 2H = 360 and D' = 80; 2H = 280 and D' = 100.
FIGURE_3 = SfrModel(inertia_mws=9000, load_mw=2000, load_relief_per_hz=0.04)
FIGURE_9 = SfrModel(inertia_mws=7000, load_mw=2500, load_relief_per_hz=0.04)


@pytest.mark.parametrize(
    ("response", "deviation_hz", "time_s"),
    [
        (Lag(270, 2), -0.97403, 3.458),
        (Lag(270, 1), -0.63408, 2.567),
        (Lag(270, 0.4), -0.375, np.inf),
        ([Lag(100, 0.4), Lag(170, 2)], -0.74433, 3.501),
    ],
)
def test_nadirs(response, deviation_hz, time_s):
    nadir = FIGURE_3.nadir(300, response)
    assert nadir.deviation_hz == approx(deviation_hz, abs=5e-6)
    assert nadir.time_s == approx(time_s, abs=5e-4)


def test_rocof_and_steady_state():
    assert FIGURE_3.rocof(300) == approx(-300 / 360)
    assert FIGURE_3.steady_state(300, Lag(270, 2)) == approx(-30 / 80)


def test_a_ramp_follows_equation_4_until_it_is_complete():
    t, rate = np.array([0.5, 1, 2, 3, 6]), 270 / 3
    printed = rate * t / 80 - (rate * 360 / 80**2 + 300 / 80) * (1 - np.exp(-80 / 360 * t))
    found = FIGURE_3.deviation(300, Ramp(270, 3), t)
    assert found[:-1] == approx(printed[:-1])
    assert found[-1] < printed[-1] - 0.5, "equation (4) goes on ramping"


def test_largest_loss_under_the_70_percent_rule():
    found = FIGURE_9.largest_loss(1.25, Lag(1, [0.4, 1, 1.5, 2]), response_share=0.7)
    assert found == approx([416.67, 397.83, 340.47, 303.67], abs=5e-3)


def test_sensitivities_follow_the_corrected_equations_26_and_27():
    assert FIGURE_9.largest_loss(1.25, Lag(1, 1), response_share=1) == approx(620.14, abs=5e-3)
    slopes = FIGURE_9.sensitivities(1.25, Lag(1, 1), response_share=1)
    assert slopes.per_time_s[0] == approx(-412.86, abs=5e-3)
    a = 100 / 280
    common = 100 * 1.25 * (a - 1 - a * np.log(a)) / (a - 1) ** 2
    assert slopes.per_time_s[0] == approx(common * a ** (1 / (a - 1)))
    assert slopes.per_inertia_mws * 50 == approx(-common / 140 * a ** (1 / (a - 1)))
    assert common * a ** (-1 / (a - 1)) == approx(-16.8, abs=0.05), "as printed"


def test_the_equivalent_lag_asks_for_too_little_ffr():
    bands = Lag(140, 0.4), Lag(140, 2)
    by_equivalent = FIGURE_9.least_ffr_share(400, 1.25, *bands, method="equivalent_lag")
    assert by_equivalent == approx(0.518, abs=5e-4)
    assert FIGURE_9.least_ffr_share(400, 1.25, *bands) == approx(0.675, abs=5e-4)
    one = EquivalentLag().lag(140, 140)
    assert FIGURE_9.nadir(400, one).deviation_hz == approx(-1.263, abs=5e-4)
    assert FIGURE_9.nadir(400, bands).deviation_hz == approx(-1.339, abs=5e-4)


def test_the_equivalent_lag_is_pessimistic_about_an_early_nadir():
    exact = FIGURE_9.nadir(400, [Lag(400, 0.4), Lag(300, 2)])
    by_equivalent = FIGURE_9.nadir(400, EquivalentLag().lag(400, 300))
    assert exact.time_s < 1
    assert by_equivalent.deviation_hz < 1.15 * exact.deviation_hz


@pytest.mark.parametrize("method", ["exact", "equivalent_lag"])
def test_least_ffr_share_where_none_is_needed_and_where_none_will_do(method):
    found = FIGURE_9.least_ffr_share([200, 500], 1.25, Lag(140, 0.4), Lag(140, 2), method=method)
    assert found == approx([0, np.nan], nan_ok=True)


def test_below_the_bound_on_tau_speed_gains_nothing():
    bound = FIGURE_9.time_constant_bound(0.7)
    assert bound == approx(0.3 * 280 / 100)
    nadir = FIGURE_9.nadir(400, Lag(280, bound * np.array([0.1, 0.99, 1.2])))
    assert nadir.deviation_hz[:2] == approx([-1.2, -1.2])
    assert nadir.deviation_hz[2] < -1.25
    assert list(np.isinf(nadir.time_s)) == [True, True, False]


def test_the_fit_comes_near_the_papers_coefficients_and_errors():
    fitted, paper = EquivalentLag.fit(0.4, 2), EquivalentLag()
    assert (fitted.a, fitted.b) == approx((paper.a, paper.b), rel=0.03)
    sizes = np.linspace(40, 200, 17)
    mape = paper.mape(sizes, sizes[:, None])
    assert (mape.mean(), mape.max()) == approx((1.8, 2.4), abs=0.3)


def test_the_fits_error_grows_with_the_ratio_of_the_speeds():
    errors = [EquivalentLag.fit(fast, 3).mape(100, 100) for fast in (3, 2, 1, 0.3)]
    assert errors[0] == approx(0, abs=1e-9)
    assert errors == sorted(errors) and errors[-1] < 5.8


def test_mape_is_equation_18():
    tau = 0.4 + 1.3141629 * (1 - np.exp(-0.63075533 * 1.7))
    t = np.array([1.0, 4.0])
    exact = 100 * (1 - np.exp(-t / 0.4)) + 170 * (1 - np.exp(-t / 2))
    errors = np.abs(1 - 270 * (1 - np.exp(-t / tau)) / exact)
    assert EquivalentLag().mape(100, 170, t) == approx(100 * errors.mean())


def test_equations_28_and_29_are_the_slopes_of_the_time_constant():
    paper, step = EquivalentLag(), np.array([-1e-3, 1e-3])
    changes = paper.lag(100 + step, 170), paper.lag(100, 170 + step)
    assert paper.slopes(100, 170) == approx([np.diff(c.time_constant_s)[0] / 2e-3 for c in changes])
