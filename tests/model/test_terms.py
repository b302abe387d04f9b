import mpmath
import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g

pytestmark = pytest.mark.usefixtures("interpreted")

WEIBULL = bl.Weibull.freeze(alpha=2, beta=1)
EVERY_KIND = bl.Lifetimes.from_intervals(
    lower=[1.0, 2.0, 0.0, 0.5, 0.0, 1.5, 0.8, 3.0],
    upper=[1.0, np.inf, 0.7, 1.2, np.inf, 1.5, 2.0, np.inf],
    entry=[0, 0, 0, 0, 0, 0.4, 0.3, 3.0],
    count=[1, 3, 2, 1, 4, 2, 1, 1],
)


def by_scipy(law):
    return EVERY_KIND.count * np.log(
        [
            law.pdf(1),
            law.sf(2),
            law.cdf(0.7),
            law.cdf(1.2) - law.cdf(0.5),
            1,
            law.pdf(1.5) / law.sf(0.4),
            (law.cdf(2) - law.cdf(0.8)) / law.sf(0.3),
            1,
        ]
    )


def in_pymc(family, data, **values):
    """Return the per-row terms and the gradient of their sum, from a user's own model."""
    with pm.Model() as model:
        observed = family("y", observed=data, **{name: pm.Flat(name) for name in values})
    terms = model.compile_logp([observed], sum=False)(values)[0]
    return terms, dict(zip(values, model.compile_dlogp()(values)))


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (bl.Weibull.freeze(1.4, 2), stats.weibull_min(1.4, scale=2)),
        (bl.Gamma.freeze(2.5, 0.6), stats.gamma(2.5, scale=0.6)),
        (bl.LogNormal.freeze(0.2, 0.8), stats.lognorm(0.8, scale=np.exp(0.2))),
        (bl.BXII.freeze(1.5, 0.7), stats.burr12(1.5, 0.7)),
    ],
)
def test_every_kind_of_row(law, reference):
    np.testing.assert_allclose(law.loglik(EVERY_KIND), by_scipy(reference), rtol=1e-12, atol=1e-14)


def test_every_kind_of_row_in_pymc_has_the_right_gradient():
    terms, gradient = in_pymc(bl.Weibull, EVERY_KIND, alpha=1.4, beta=2.0)
    np.testing.assert_allclose(terms, by_scipy(stats.weibull_min(1.4, scale=2)), rtol=1e-12, atol=1e-14)
    up, down = (by_scipy(stats.weibull_min(1.4 + h, scale=2)).sum() for h in (1e-6, -1e-6))
    assert gradient["alpha"] == pytest.approx((up - down) / 2e-6, rel=1e-7)


@pytest.mark.parametrize(
    ("family", "extra", "loglik", "slope"),
    [
        (bl.Weibull, {}, -1602.920558, -5903.286568),
        (g.Power(bl.Weibull), {"a": 1.5}, -1601.942743, -5903.260704),
    ],
)
def test_far_tail(family, extra, loglik, slope):
    data, values = bl.Lifetimes([1, 2, 40], [1, 1, 0]), {"alpha": 2.0, "beta": 1.0, **extra}
    terms, gradient = in_pymc(family, data, **values)
    assert family.freeze(**values).loglik(data).sum() == pytest.approx(loglik, abs=1e-6)
    assert terms.sum() == pytest.approx(loglik, abs=1e-6)
    assert gradient["alpha"] == pytest.approx(slope, abs=1e-6)


def test_cancellation():
    assert WEIBULL.loglik(bl.Lifetimes.from_intervals([30], [31]))[0] == pytest.approx(-900.0, abs=1e-9)
    assert WEIBULL.loglik(bl.Lifetimes([31], entry=[30]))[0] == pytest.approx(-56.872866, abs=1e-6)


@pytest.mark.parametrize("start", [1e-80, 1e-3, 1.0, 25.0])
@pytest.mark.parametrize("width", [1e-14, 1e-10, 1e-7, 1e-5, 1e-3, 0.5])
def test_intervals_keep_their_digits(start, width):
    end = start * (1 + width)
    with mpmath.workdps(400):
        exact = mpmath.log(mpmath.exp(-(mpmath.mpf(start) ** 2)) - mpmath.exp(-(mpmath.mpf(end) ** 2)))
    assert WEIBULL.loglik(bl.Lifetimes.from_intervals([start], [end]))[0] == pytest.approx(
        float(exact), rel=1e-9
    )


def test_parameters_by_row_in_a_model():
    scales = np.linspace(1, 3, len(EVERY_KIND))
    with pm.Model(coords={"unit": range(len(scales))}) as model:
        bl.Weibull("y", alpha=1.4, beta=pm.Flat("b") * scales, observed=EVERY_KIND, dims="unit")
    expected = [by_scipy(stats.weibull_min(1.4, scale=scale))[i] for i, scale in enumerate(scales)]
    np.testing.assert_allclose(
        model.compile_logp([model["y"]], sum=False)({"b": 1.0})[0], expected, atol=1e-12
    )
    np.testing.assert_allclose(bl.Weibull.freeze(1.4, scales).loglik(EVERY_KIND), expected, atol=1e-12)


def test_discrete_rows():
    law, geometric = g.Discrete(bl.Exponential).freeze(0.3), stats.geom(-np.expm1(-0.3), loc=-1)
    data = bl.Lifetimes.from_intervals([0, 4, 3, 2, 0, 5], [0, 4, np.inf, 6, 2, 5], entry=[0, 0, 0, 0, 0, 2])
    expected = [
        *geometric.pmf([0, 4]),
        geometric.sf(3),
        geometric.cdf(6) - geometric.cdf(2),
        geometric.cdf(2),
    ]
    np.testing.assert_allclose(law.loglik(data), np.log([*expected, geometric.pmf(5) / geometric.sf(2)]))
    with pytest.raises(bl.DataError, match="whole number in row 1"):
        law.loglik([1, 2.5])


def test_times_that_a_family_cannot_explain():
    with pytest.raises(bl.DataError, match=r"zero in rows 0, 1 .*intervals"):
        WEIBULL.loglik([0, 0, 1, 2])
    with pytest.raises(bl.DataError, match=r"support of Pareto, in row 1"):
        bl.Pareto.freeze(2).loglik([3, 0.5])
    assert bl.Gumbel.freeze(0.5).loglik([-2.0])[0] == pytest.approx(stats.gumbel_l(0.5).logpdf(-2))


BITL = bl.BITL.freeze(1, 2, 1.5)


def test_pairs_against_check_values():
    data = bl.Pairs([0.5, 1, 1, 0.5, 1, 0.5], [1, 0.5, 1, 1, 0.5, 1], [1, 1, 1, 1, 1, 0], [1, 1, 1, 0, 0, 0])
    expected = [
        0.126295371385,
        0.213833433033,
        0.137007925208,
        0.108253175473,
        0.320750149550,
        0.324759526419,
    ]
    np.testing.assert_allclose(np.exp(BITL.loglik(data)), expected, rtol=1e-10)
    terms, gradient = in_pymc(bl.BITL, data, beta1=1.0, beta2=2.0, beta3=1.5)
    np.testing.assert_allclose(np.exp(terms), expected, rtol=1e-10)
    up, down = (bl.BITL.freeze(1, 2, 1.5 + h).loglik(data).sum() for h in (1e-6, -1e-6))
    assert gradient["beta3"] == pytest.approx((up - down) / 2e-6, rel=1e-7)


def test_only_two_failures_are_a_common_shock():
    survival, hazard = 0.75**4.5, 1 / 3  # at time 1
    data = bl.Pairs([1, 1, 1, 1], [1, 1, 1, 1], [1, 1, 0, 0], [1, 0, 1, 0])
    np.testing.assert_allclose(
        np.exp(BITL.loglik(data)), survival * np.array([1.5 * hazard, hazard, 2 * hazard, 1])
    )


def test_rounded_pairs_are_rectangles():
    def survival(x, y):
        spent = lambda t: np.log1p(t * t / (1 + 2 * t))  # noqa: E731
        return np.exp(-spent(x) - 2 * spent(y) - 1.5 * spent(max(x, y)))

    def box(a, b, c, d):
        return survival(a, c) - survival(b, c) - survival(a, d) + survival(b, d)

    data = bl.Pairs([1, 1, 0, 1], [1, 2, 1, 1], event2=[1, 1, 1, 0], resolution=1)
    expected = [
        box(0.5, 1.5, 0.5, 1.5),
        box(0.5, 1.5, 1.5, 2.5),
        box(0, 0.5, 0.5, 1.5),
        survival(0.5, 1) - survival(1.5, 1),
    ]
    np.testing.assert_allclose(np.exp(BITL.loglik(data)), expected, rtol=1e-12)


def test_block_basu_refuses_exact_ties():
    with pytest.raises(bl.DataError, match=r"tied in row 1 .*resolution"):
        bl.estimate(bl.Pairs([1, 2], [3, 2]), "BITLac")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.floats(0.01, 50), st.booleans(), st.integers(1, 4)), min_size=1, max_size=8),
    st.floats(-9, 9),
)
def test_counts_order_and_unit(rows, decades):
    time, event, count = map(np.array, zip(*rows))
    total = bl.BXIIME.freeze(0.5, 2, 3).loglik(bl.Lifetimes(time, event, count=count)).sum()
    repeated = bl.Lifetimes(np.repeat(time, count)[::-1], np.repeat(event, count)[::-1]) * 10**decades
    moved = bl.BXIIME.freeze(0.5, 2, 3 * 10**decades).loglik(repeated).sum()
    assert moved + repeated.n_failures * np.log(10**decades) == pytest.approx(total, abs=1e-9)
