"""Plots only show answers, so they draw any result, whatever its model is made of."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife import plots
from bayeslife.bayes.draws import Sampled
from bayeslife.estimands import Outcome
from bayeslife.flags import Flag, by_code
from tests.queries.test_one_kind_of_result import DATA, LOAD, RATES, HandWritten, Own

RATE = np.quantile(RATES, 0.5, method="inverted_cdf")  # each curve is monotone in it


def result_with(model, flags=None):
    result = Own()
    result._result = Sampled(model, RATES, flags)
    return result


def test_the_curves_of_a_model_of_another_make(xy, legend):
    ax = plots.survival(Own())
    [(t, y)] = xy(ax)
    assert_allclose(y, np.exp(-RATE * np.outer(t, LOAD)).mean(axis=1))
    assert legend(ax) == ["Kaplan-Meier", "Censored", "Weibull, all rows together", "95% credible band"]
    for (t, y), load in zip(xy(plots.cdf(Own(), by="load")), [1, 2, 4], strict=True):
        assert_allclose(y, -np.expm1(-RATE * load * t))
    ax = plots.hazard(Own(), covariates={"load": [2.0, 3.0]})
    assert_allclose([y[-1] for _, y in xy(ax)], [2 * RATE, 3 * RATE])
    ax = plots.density(Own(), covariates={"load": [2.0]})
    assert "Histogram from Kaplan-Meier" in legend(ax)  # of the three rows with that load


def test_its_probability_plot(xy, caption):
    ax = plots.probability(Own())
    for (t, y), load in zip(xy(ax), [1, 2, 4], strict=True):
        assert_allclose(y, np.log(RATE * load * t))
    assert "Weibull paper" in ax.get_ylabel()
    assert "Weibull, posterior medians: rate = 0.2" in caption(ax)
    [(adjusted, _)] = xy(plots.probability(Own(), by=None), "data")
    assert_allclose(adjusted, np.unique((DATA.time * LOAD)[DATA.event]))


def test_its_residuals_and_its_contrast(xy):
    [(x, _)] = xy(plots.residuals(Own()))
    assert_allclose(x[1:], np.unique(RATES.mean() * LOAD * DATA.time))
    [(_, ratio)] = xy(plots.contrast(Own(), {"load": [1.0, 4.0]}, "hazard", "ratio"))
    assert_allclose(ratio, 4.0)


def test_its_overview_and_its_doubts(rendered):
    flags = by_code(Flag("not_converged", "The chains disagree."))
    figure = plots.overview(result_with(HandWritten(), flags))
    titles = ["Survival", "Hazard", "Weibull paper", "Life against stress", "P-P", "Residuals"]
    assert [ax.get_title("left") for ax in figure.axes] == titles
    assert "Weibull: not converged" in rendered(figure)


class TwoInSeries:
    """A model without data, and its one unit. Its law has only what a `Lifetime` must."""

    outcome = Outcome.of(bl.Weibull)._replace(name="Pumps")
    scheme = covariates = labels = None
    formulas, groupings, integrates_groups = (), {}, False
    parameters = HandWritten.parameters

    def __init__(self, rate=None):
        self.rate = rate

    def units(self, covariates=None, group=None):
        return self

    def law(self, points, axes=0):
        return TwoInSeries(2 * points.reshape(*points.shape[:-1], *[1] * axes))

    def logsf(self, x):
        return -self.rate * x

    def hazard(self, x):
        return self.rate * np.ones_like(x)

    def pdf(self, x):
        return self.rate * np.exp(self.logsf(x))

    def ppf(self, q):
        return -np.log1p(-q) / self.rate


def test_a_result_without_data(xy):
    system = result_with(TwoInSeries())
    for plot, expected in [
        (plots.cdf, lambda t: -np.expm1(-2 * RATE * t)),
        (plots.hazard, lambda t: 2 * RATE),
    ]:
        [(t, y)] = xy(plot(system))
        assert_allclose(y, expected(t))
    assert xy(plots.density(system))
    assert [ax.get_title("left") for ax in plots.overview(system).axes] == ["Survival", "Hazard"]
    [(t, y)] = xy(plots.probability([DATA, system]))
    assert_allclose(y, np.log(2 * RATE * t))
    with pytest.raises(TypeError, match="has no data"):
        plots.residuals(system)
