"""Splines and piecewise constant hazards."""

import numpy as np
import pytest
from scipy import integrate, interpolate, optimize, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.testing import check_family

KNOTS = np.array([0.2, 1.0, 1.5, 4.0, 9.0])
SPLINE, PIECES = bl.spline(knots=KNOTS), bl.piecewise([1, 2, 5])


def knots_of(family):
    return np.array(definition_of(family).recipe[1])


def test_a_spline_is_the_natural_cubic_through_its_values_at_the_knots():
    law, z = SPLINE.freeze(-0.5, 2.0, 0.01, 1.4, 0.6), np.linspace(np.log(0.2), np.log(9), 41)
    cubic = interpolate.CubicSpline(np.log(KNOTS), np.log(law.cumulative_hazard(KNOTS)), bc_type="natural")
    assert np.log(law.cumulative_hazard(np.exp(z))) == pytest.approx(cubic(z), abs=1e-12)
    assert law.hazard(np.exp(z)) == pytest.approx(cubic(z, 1) * np.exp(cubic(z) - z), rel=1e-10)
    assert law.cumulative_hazard(1.5) == pytest.approx(np.exp(-0.5))
    assert np.log(law.cumulative_hazard([1e-100, 1e100])) == pytest.approx(
        cubic(z[[0, -1]]) + [2.0, 0.6] * (np.log([1e-100, 1e100]) - z[[0, -1]])
    )


@pytest.mark.parametrize(("link", "peer"), [("hazard", stats.weibull_min), ("odds", stats.fisk)])
def test_equal_slopes_give_a_straight_line(link, peer):
    law, x = bl.spline(knots=KNOTS, link=link).freeze(0.0, *[1.7] * 4), np.geomspace(0.01, 40, 12)
    assert law.logpdf(x) == pytest.approx(peer(1.7, scale=1.5).logpdf(x), rel=1e-12)


def test_any_positive_slopes_give_a_law():
    slopes = np.exp(np.random.default_rng(0).normal(0, 3, (4, 500, 1)))
    law = bl.spline(knots=KNOTS, link="odds").freeze(0.0, *slopes)
    x = np.geomspace(0.1, 20, 400)
    assert (np.diff(law.logcdf(x) - law.logsf(x)) > 0).all()


def test_a_vanishing_slope_reaches_the_edge_of_the_increasing_splines():
    law = SPLINE.freeze(0.0, 2.0, 1.0, 1e-12, 0.6)
    lowest = optimize.minimize_scalar(law.hazard, bounds=(1.5, 4.0), options={"xatol": 1e-9})
    assert 0 < lowest.fun < 1e-9


def test_a_piece_includes_its_upper_end():
    law, x = PIECES.freeze(0.1, 0.5, 0.2, 0.05), np.array([1e-200, 1.0, 1.5, 2.0, 5.0, 5.001, 1e200])
    spent = np.clip(x[:, None] - [0, 1, 2, 5], 0, [1, 1, 3, np.inf]) @ [0.1, 0.5, 0.2, 0.05]
    assert law.hazard(x) == pytest.approx([0.1, 0.1, 0.5, 0.5, 0.2, 0.05, 0.05], rel=1e-12)
    assert law.cumulative_hazard(x) == pytest.approx(spent, rel=1e-12, abs=0)


@pytest.mark.parametrize("law", [PIECES.freeze(0.1, 3.0, 0.02, 0.5), SPLINE.freeze(-1, 2, 0.01, 1.4, 0.9)])
def test_means_are_exact_across_the_knots(law):
    points = [0.2, 1, 1.5, 2, 4, 5, 9]
    area = integrate.quad(law.sf, 0, 12, points=points, epsrel=1e-12)[0]
    assert law.restricted_mean(12) == pytest.approx(area, rel=1e-8)
    assert law.mean() == pytest.approx(area + integrate.quad(law.sf, 12, np.inf, epsrel=1e-12)[0], rel=1e-8)


@pytest.mark.parametrize("family", [SPLINE, bl.spline(knots=KNOTS, link="odds"), PIECES, g.Cure(PIECES)])
def test_conformance(family):
    check_family(family, pymc=False)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "params"), [(SPLINE, {"slope_2": 0.05}), (PIECES, {})])
def test_gradients(family, params):
    check_family(family, params)


def test_knots_are_at_quantiles_of_the_log_failure_times():
    times, counts = np.array([1.0, 2.0, 4.0, 7.0, 20.0, 50.0]), [2, 1, 3, 1, 2, 5]
    data = bl.Lifetimes(times, [1, 1, 1, 1, 1, 0], count=counts)
    expected = np.quantile(np.log(np.repeat(times[:5], counts[:5])), [0, 1 / 3, 2 / 3, 1])
    assert np.log(knots_of(bl.spline(data))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bl.spline([1, 2, 3], df=3), "at least 4 distinct"),
        (lambda: bl.spline([1, 2, 2, 2, 2, 2, 2, 2, 3, 4], df=3), "tied"),
        (lambda: bl.spline(knots=[-1.6, 0.3, 1.9]), "times, not logs"),
        (lambda: bl.spline(knots=[1, 3, 2]), "increasing"),
        (lambda: bl.spline(knots=[1, 2], df=3), "needs 4 knots"),
        (lambda: bl.spline(knots=KNOTS, link="odd"), "odds"),
        (lambda: bl.piecewise([0, 1]), "Leave out 0"),
        (lambda: bl.piecewise([]), "1 to 60"),
    ],
)
def test_bad_knots_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
