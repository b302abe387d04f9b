"""Families of pairs and their frozen laws."""

import itertools
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.numerics.arrays import NUMPY, quiet

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf
KINDS = [bl.MOBE, g.BlockBasu(bl.MOBE), bl.BGE.fix(lam=1), g.BlockBasu(bl.BGE.fix(lam=1))]
LAWS = [family.freeze(1.0, 2.0, 1.5) for family in KINDS]
every_kind = pytest.mark.parametrize("law", LAWS, ids=repr)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(400):
        yield


def joint_sf(law, x1, x2):
    """The joint survival function of one of KINDS, straight from the definition of the shocks."""
    b1, b2, b3 = map(mp.mpf, law.params.values())
    b, x1, x2 = b1 + b2 + b3, max(mp.mpf(x1), 0), max(mp.mpf(x2), 0)
    if "MOBE" in law.family.name:
        value, tied = mp.exp(-b1 * x1 - b2 * x2 - b3 * max(x1, x2)), mp.exp(-b * max(x1, x2))
    else:
        u, v = 1 - mp.exp(-x1), 1 - mp.exp(-x2)
        value = 1 - u ** (b1 + b3) - v ** (b2 + b3) + u**b1 * v**b2 * min(u, v) ** b3
        tied = 1 - max(u, v) ** b
    return value if law.family.singular else (b * value - b3 * tied) / (b1 + b2)


def box(law, l1, h1, l2, h2):
    return joint_sf(law, l1, l2) - joint_sf(law, h1, l2) - joint_sf(law, l1, h2) + joint_sf(law, h1, h2)


def test_check_values():
    law = bl.BITL.freeze(1, 2, 1.5)
    assert_allclose(law.sf([0.5, 1]), 0.324759526419, rtol=1e-11)
    densities = [0.126295371385, 0.213833433033, 0.137007925208]
    assert_allclose(law.pdf([[0.5, 1], [1, 0.5], [1, 1]]), densities, rtol=1e-11)
    assert_allclose(law.hazard([0.5, 1]), 0.126295371385 / 0.324759526419, rtol=1e-11)
    one = definition_of(law.family).one_failed(NUMPY, np.array([0.5, 1]), np.array([1, 0.5]), 0, law.params)
    assert_allclose(np.exp(one), [0.108253175473, 0.320750149550], rtol=1e-11)
    assert_allclose(bl.BITL.freeze(3, 4, 2).product_moment(1, 1), 0.568445, atol=5e-7)
    assert_allclose(law.marginal(1).sf(2), bl.ITL.freeze(2.5).sf(2))


@pytest.mark.parametrize("rates", [(1.0, 2.0, 1.5), (1e-7, 3e-6, 2.0), (3.0, 1e-7, 1e-6)])
@pytest.mark.parametrize("family", KINDS, ids=repr)
def test_rectangles_and_censored_terms(family, rates):
    law, edges, tiny = family.freeze(*rates), [0.0, 1e-9, 3e-6, 0.5, 0.501, 2.0, 60.0, INF], mp.mpf(10) ** -80
    spans = [*itertools.pairwise(edges), (0.0, 0.501), (0.5, INF), (3e-6, 2.0), (0.0, INF)]
    boxes = np.array([(*first, *second) for first in spans for second in spans])
    with quiet():
        actual = definition_of(family).rectangle(NUMPY, *boxes.T, law.params)
    assert_allclose(actual, [float(mp.log(box(law, *ends))) for ends in boxes], rtol=1e-9, atol=1e-9)
    for x, c in itertools.product(edges[1:-1], edges[:-1]):
        # At x = c the survivor outlives the failure, so the derivative is taken from the left.
        expected = [box(law, x - tiny, x, c, INF), box(law, c, INF, x - tiny, x)]
        with quiet():
            actual = definition_of(family).one_failed(
                NUMPY, np.float64(x), np.float64(c), np.array([0, 1]), law.params
            )
        assert_allclose(actual, [float(mp.log(p / tiny)) for p in expected], rtol=1e-9, atol=1e-9)


@every_kind
def test_joint_functions_and_their_views(law):
    tiny = mp.mpf(10) ** -80
    for x, y in itertools.product([1e-20, 0.3, 1.0, 70.0], repeat=2):
        cell = box(law, x, x + tiny, y, y + tiny) / tiny ** (1 if x == y else 2)
        expected = [joint_sf(law, x, y), box(law, 0, x, 0, y), cell if x != y or law.family.singular else 0]
        actual = [law.logsf([x, y]), law.logcdf([x, y]), law.logpdf([x, y])]
        assert_allclose(actual, [float(mp.log(p)) for p in expected], rtol=1e-9)
    for view, sf in [
        (law.marginal(1), lambda x: joint_sf(law, x, 0)),
        (law.marginal(2), lambda x: joint_sf(law, 0, x)),
        (law.minimum(), lambda x: joint_sf(law, x, x)),
        (law.maximum(), lambda x: 1 - box(law, 0, x, 0, x)),
    ]:
        view = pickle.loads(pickle.dumps(view))
        for x in (1e-20, 0.3, 70.0):
            expected = [sf(x), 1 - sf(x), (sf(x) - sf(x + tiny)) / tiny]
            assert_allclose(
                [view.logsf(x), view.logcdf(x), view.logpdf(x)], [float(mp.log(p)) for p in expected]
            )
        assert_allclose(view.mean(), integrate.quad(lambda x, sf=sf: float(sf(x)), 0, 50)[0], rtol=1e-8)
    u, v = law.marginal(1).sf(0.4), law.marginal(2).sf(0.9)
    copula = law.survival_copula([[u, v], [u, 1], [0, v], [1, 1], [2, v]])
    assert_allclose(copula, [float(joint_sf(law, 0.4, 0.9)), u, 0, 1, np.nan])


def gauss(function, low, high):
    """Integrate along a new first axis."""
    nodes, weights = np.polynomial.legendre.leggauss(120)
    nodes = (0.5 + 0.5 * nodes).reshape(-1, *[1] * np.ndim(low + high))
    return np.tensordot(weights, function(low + (high - low) * nodes**2) * nodes, 1) * (high - low)


def three_parts(law, function):
    """Integrate a function against the density below, above and on the diagonal."""

    def term(x1, x2):
        xy = np.stack(np.broadcast_arrays(x1, x2), axis=-1)
        return function(xy) * law.pdf(xy)

    below = gauss(lambda y: gauss(lambda x: term(x, y), 0.0, y), 0.0, 40.0)
    above = gauss(lambda x: gauss(lambda y: term(x, y), 0.0, x), 0.0, 40.0)
    return np.array([below, above, gauss(lambda x: term(x, x), 0.0, 40.0)])


@every_kind
def test_mass_dependence_and_moments_by_quadrature(law):
    first, tie = law.first_probability(), law.tie_probability()
    assert_allclose(three_parts(law, lambda xy: 1.0), [first, 1 - first - tie, tie], atol=1e-9)
    assert_allclose(law.weights(), [1 - tie, tie])
    assert_allclose(law.kendall_tau(), 4 * three_parts(law, law.sf).sum() - 1, atol=1e-8)
    ranks = three_parts(law, lambda xy: law.marginal(1).sf(xy[..., 0]) * law.marginal(2).sf(xy[..., 1]))
    assert_allclose(law.spearman_rho(), 12 * ranks.sum() - 3, atol=1e-8)
    moment = three_parts(law, lambda xy: xy[..., 0] ** 2 * xy[..., 1] ** -0.5).sum()
    assert_allclose(law.product_moment(2, -0.5), moment, rtol=1e-7)
    q = 1e-60
    low, high = ([getattr(law.marginal(i), side)(q) for i in (1, 2)] for side in ("ppf", "isf"))
    limits = [float(box(law, 0, low[0], 0, low[1]) / q), float(joint_sf(law, *high) / q)]
    assert_allclose([law.lower_tail_dependence(), law.upper_tail_dependence()], limits, atol=1e-9)


def test_the_continuous_part_keeps_the_unit_of_time():
    part = bl.PairLaw(bl.MOBE, LAWS[0].params, "days").continuous_part()
    assert part.marginal(1).sf(np.timedelta64(48, "h")) == part.marginal(1).sf(2)


def test_the_two_parts_make_up_the_law():
    law, xy = bl.BITL.freeze(1, 2, 1.5), [0.4, 0.9]
    parts = [law.continuous_part().sf(xy), law.singular_part().sf(0.9)]
    assert_allclose(np.dot(law.weights(), parts), law.sf(xy))
    with pytest.raises(ValueError, match="no ties"):
        law.continuous_part().singular_part()


def test_dependence_broadcasts_and_keeps_its_digits():
    rates = np.exp(np.random.default_rng(1).normal(size=(3, 4, 50)))
    for family, method in itertools.product(KINDS, ["kendall_tau", "spearman_rho", "upper_tail_dependence"]):
        values = getattr(family.freeze(*rates), method)()
        assert_allclose(values[2, 7], getattr(family.freeze(*rates[:, 2, 7]), method)())
    assert bl.MOBW.freeze(1, 2, 3, [1, 2]).tie_probability().shape == (2,)
    # With a dominant common shock, the Block-Basu pair is (E1, E1 + E2) in either order.
    ranks = integrate.dblquad(lambda a, b: np.exp(-3 * a - 2 * b) * (2 + a) * (2 + a + b) / 4, 0, 40, 0, 40)[
        0
    ]
    assert_allclose(bl.BITLac.freeze(1, 1, 1e12).spearman_rho(), 12 * ranks - 3, rtol=1e-9)


def test_product_moments_in_heavy_tails():
    # E X1 X2 needs b > 2, b13 > 1 and b23 > 1.
    law = bl.BITL.freeze([0.5, 0.5, 0.2, 0.5], [0.5, 0.5, 9, 0.5], [0.9, 1, 0.8, 1.01])
    assert np.isposinf(law.product_moment()).tolist() == [True, True, True, False]
    b1, b2, b3 = 0.5, 0.6, 0.91  # a bivariate Pareto law, whose logs are exponential
    expected = (b1 * (b2 + b3) / (b2 + b3 - 1) + b2 * (b1 + b3) / (b1 + b3 - 1) + b3) / (b1 + b2 + b3 - 2)
    assert_allclose(g.ShockMinimum(bl.Pareto).freeze(b1, b2, b3).product_moment(), expected, rtol=1e-7)
    assert bl.BITLLomax.freeze(3, 4, 5, 2, 1).product_moment() == INF
    assert bl.BITLPareto.freeze(3, 4, 5, 2).ratio().mean() == INF
    assert_allclose(bl.MOBE.freeze(1, 2, 1.5).correlation(), 1 / 3)


@every_kind
@pytest.mark.parametrize("member", [1, 2])
def test_conditionals(law, member):
    y, tiny = 0.7, mp.mpf(10) ** -80
    given = law.conditional(member, y)

    def probability(low, high):
        ends = [(low, high), (y - tiny, y)][:: 1 if member == 1 else -1]
        return box(law, *ends[0], *ends[1])

    total, x = probability(0, INF), np.array([1e-30, 0.2, 0.7, 1.5, 80.0])
    assert_allclose(given.cdf(x), [float(probability(0, t) / total) for t in x], rtol=1e-9)
    assert_allclose(given.sf(x), [float(probability(t, INF) / total) for t in x], rtol=1e-9)
    assert_allclose(given.atom, float(probability(y - tiny, y) / total), atol=1e-12)
    for t in (0.2, 1.5):
        assert_allclose(given.pdf(t), float(probability(t, t + tiny) / total / tiny), rtol=1e-9)
    assert_allclose([*given.ppf(given.cdf(x[:3])), *given.isf(given.sf(x[3:]))], x, rtol=1e-9)
    assert_allclose(given.mean(), integrate.quad(given.sf, 0, 50, points=[y])[0], rtol=1e-8)
    assert_allclose(np.mean(given.rvs(20_000, 1) == y), given.atom, atol=0.015)


@pytest.mark.parametrize("kind", ["sum", "product", "ratio"])
@pytest.mark.parametrize(
    "law",
    [*LAWS[::3], bl.BITLGumbel.freeze(1, 2, 1.5, 0.3), bl.BITLKumaraswamy.freeze(5, 4, 6, 1, 2)],
    ids=repr,
)
def test_sum_product_and_ratio(law, kind):
    combined, (x1, x2) = getattr(law, kind)(), law.rvs(100_000, 1).T
    values = {"sum": x1 + x2, "product": x1 * x2, "ratio": x1 / x2}[kind]
    x = np.quantile(values, [0.03, 0.2, 0.9])
    assert_allclose(combined.cdf(x), [0.03, 0.2, 0.9], atol=0.005)
    assert_allclose(combined.cdf(x) + combined.sf(x), 1, rtol=1e-9)
    assert_allclose(combined.pdf(x), (combined.cdf(x + 1e-6) - combined.cdf(x - 1e-6)) / 2e-6, rtol=1e-5)
    assert_allclose(combined.cdf(1) - combined.cdf(1 - 1e-12), combined.atom, atol=1e-8)
    assert_allclose(combined.atom, np.mean(values == 1), atol=0.006)
    if kind != "ratio":
        assert abs(combined.mean() - values.mean()) < 4 * values.std() / np.sqrt(values.size)


def test_sum_and_ratio_in_closed_form():
    law = bl.MOBE.freeze(1, 1, 1e-14)  # independent unit exponentials
    x, q = np.array([-1, 1e-30, 1.0, 300.0, INF]), np.array([0, 1e-12, 0.3, 1, 2])
    assert_allclose(law.sum().sf(x), stats.gamma(2).sf(x), rtol=1e-9)
    assert_allclose([law.sum().median(), law.sum().var()], [stats.gamma(2).median(), 2], rtol=1e-9)
    assert_allclose(law.ratio().ppf(q), stats.fisk(1).ppf(q), rtol=1e-9)
    assert LAWS[0].ratio().median() == 1


@every_kind
def test_information_is_the_curvature_of_the_likelihood(law):
    x1, x2 = law.rvs(40, 1).T
    events = np.random.default_rng(2).random((2, 40)) < (0.7 if law.family is bl.MOBE else 1)
    pairs = bl.Pairs(x1, x2, *events, count=np.arange(40) % 3)
    rates, steps = np.array(list(law.params.values())), 1e-3 * np.eye(3)

    def curvature(a, b):
        corners = [law.family.freeze(*(rates + s)).loglik(pairs).sum() for s in (a + b, a - b, b - a, -a - b)]
        return np.dot(corners, [-1, 1, 1, -1]) / 4e-6

    expected = [[curvature(a, b) for a in steps] for b in steps]
    assert_allclose(law.observed_information(pairs), expected, rtol=1e-4, atol=1e-5)
    assert_allclose(
        law.expected_information(100_000), law.observed_information(law.rvs(100_000, 1)), atol=300
    )
    with pytest.raises(ValueError, match="rounded"):
        law.observed_information(pairs.rounded(0.1))


def topp_leone(w):
    return np.log1p(w**2 / (1 + 2 * w))


@pytest.mark.parametrize(
    ("name", "params", "exposure"),
    [
        ("BGITL", {"alpha": 2}, lambda x: topp_leone(x**2)),
        ("BITLExponential", {"lam": 2}, lambda x: topp_leone(2 * x)),
        ("BITLWeibull", {"lam": 2, "alpha": 3}, lambda x: topp_leone(2 * x**3)),
        ("BITLGumbel", {"mu": 2}, lambda x: topp_leone(np.exp(x - 2))),
        ("BITLPareto", {"alpha": 2}, lambda x: topp_leone(2 * np.log(x))),
        ("BITLLinearFailureRate", {"a": 2, "b": 3}, lambda x: topp_leone(2 * x + 1.5 * x**2)),
        ("BITLLomax", {"alpha": 2, "lam": 3}, lambda x: topp_leone(2 * np.log1p(x / 3))),
        ("BITLKumaraswamy", {"alpha": 2, "theta": 3}, lambda x: topp_leone(-3 * np.log1p(-(x**2)))),
        ("BITLFrechet", {"alpha": 2, "lam": 3}, lambda x: topp_leone(-np.log1p(-np.exp(-((x / 2) ** -3))))),
        (
            "BITLGeneralizedExponential",
            {"lam": 2, "theta": 3},
            lambda x: topp_leone(-np.log1p(np.expm1(-2 * x) ** 3)),
        ),
        ("MOBW", {"alpha": 2}, lambda x: x**2),
        ("BGB", {"alpha": 2, "scale": 3}, lambda x: np.log1p((x / 3) ** 2)),
        ("BEITL", {"beta": 2}, lambda x: -np.log(-np.expm1(-2 * topp_leone(x)))),
        ("BGE", {"lam": 2}, lambda x: -np.log(-np.expm1(-2 * x))),
        ("BGIKum", {"alpha": 2, "gamma": 3}, lambda x: -np.log1p(-((1 + x**3) ** -2))),
    ],
)
def test_named_laws_match_their_formulas(name, params, exposure):
    law = bl.family(name).freeze(1, 2, 1.5, **params)
    xy = law.minimum().ppf([0.7, 0.3])
    t1, t2 = exposure(xy)
    tail = law.cdf if name in ("BEITL", "BGE", "BGIKum") else law.sf
    assert_allclose(tail(xy), np.exp(-t1 - 2 * t2 - 1.5 * max(t1, t2)), rtol=1e-10)


@pytest.mark.parametrize(
    ("base", "same"),
    [
        (bl.Fr.freeze(2, 3), stats.invweibull(3, scale=2)),
        (bl.GeneralizedExponential.freeze(2, 3), stats.exponweib(3, 1, scale=0.5)),
    ],
)
def test_the_other_repair_keeps_the_printed_formula_as_a_cdf(base, same):
    law = g.ShockMaximum(g.ReversedToppLeone(base.family)).freeze(1, 2, 1.5, **base.params)
    r1, r2 = topp_leone(-same.logcdf([1.5, 2.5]))
    assert_allclose(law.cdf([1.5, 2.5]), np.exp(-r1 - 2 * r2 - 1.5 * r1), rtol=1e-10)


def test_odd_arguments():
    law = bl.BITL.freeze(1, 2, 1.5)
    xy = [[-1, 0], [INF, 1], [INF, INF], [np.nan, 1]]
    assert_allclose(law.sf(xy), [1, 0, 0, np.nan])
    assert_allclose(law.cdf(xy), [0, law.marginal(2).cdf(1), 1, np.nan])
    assert_allclose(law.pdf(xy), [0, 0, 0, np.nan])
    for call, message in [
        (lambda: law.pdf([1, 2, 3]), "last axis"),
        (lambda: law.marginal(0), "members 1 and 2"),
        (lambda: law.conditional(1, -2), "inside the support"),
        (lambda: bl.BITLac.freeze(1, 2, 3).observed_information([[1, 1]]), "no diagonal"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
