"""Frozen laws broadcast xarray draws by name, and return their dimensions."""

import datetime as dt
import pickle

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g

RNG = np.random.default_rng(0)
A = xr.DataArray(RNG.uniform(1, 3, (2, 3)), {"chain": [0, 1], "draw": [0, 1, 2]})
B = xr.DataArray([5.0, 7.0, 9.0], {"lot": ["a", "b", "c"]})  # as many lots as draws
T = xr.DataArray([2.0, 4.0, 6.0], {"age": [2, 4, 6]})
LAW, PAIR = bl.Weibull.freeze(A, B), bl.MOBE.freeze(A, B / 5, 0.5)


def same(found, expected):
    xr.testing.assert_allclose(found, expected.transpose(*found.dims), rtol=1e-9)


def test_parameters_and_times_broadcast_by_name():
    assert isinstance(LAW, bl.Law) and LAW.sf(T).dims == ("chain", "draw", "lot", "age")
    same(LAW.sf(T), np.exp(-((T / B) ** A)))
    same(LAW.sf(x=3), np.exp(-((3 / B) ** A)))
    same(LAW.mean(), B * special.gamma(1 + 1 / A))
    same(LAW.interval(0.5)[1], B * np.log(4) ** (1 / A))
    same(LAW.minimum(4).sf(T), np.exp(-4 * (T / B) ** A))
    same(bl.Weibull.freeze(A, A.T).sf(2), np.exp(-((2 / A) ** A)))
    same(bl.Weibull.freeze(2, 5).sf(T), np.exp(-((T / 5) ** 2)))
    same(pickle.loads(pickle.dumps(LAW)).sf(T), LAW.sf(T))


def test_labels_are_matched_and_not_positions():
    same(LAW.sf(B[::-1]), np.exp(-1) + 0 * A * B)
    with pytest.raises(ValueError, match="different labels"):
        LAW.sf(B[:2])


def test_plain_arrays():
    law, t = bl.Weibull.freeze(A, 5), np.array([2.0, 4.0, 6.0])
    same(law.sf(t), np.exp(-((T.rename(age="time") / 5) ** A)))  # not one time for each draw
    same(LAW.sf(B.values), np.exp(-1) + 0 * A * B)  # but one for each lot
    by_position = law.sf(t[:, None, None])
    assert type(by_position) is np.ndarray
    np.testing.assert_allclose(by_position, np.exp(-((t[:, None, None] / 5) ** A.values)))
    assert law.rvs(random_state=0).dims == A.dims and law.rvs((4, 2, 3)).shape == (4, 2, 3)
    assert isinstance(bl.Weibull.freeze(A.mean(), 5).sf(2), float)


def test_results_with_axes_of_their_own():
    risks = g.CompetingRisks({"wear": "Exponential", "shock": "Exponential"}).freeze(A, B)
    same(risks.incidence(T).sum("cause"), risks.cdf(T))
    same(
        risks.incidence(T).sel(cause="wear", drop=True),
        risks.cdf(T) * risks.part("wear").hazard(1) / risks.hazard(1),
    )
    loglik = bl.Weibull.freeze(A, 5).loglik([1, 2, 4])
    assert loglik.dims == ("chain", "draw", "row")
    np.testing.assert_allclose(loglik, stats.weibull_min.logpdf([1, 2, 4], A.values[..., None], scale=5))


def test_stress_against_strength():
    strength, stress = bl.Weibull.freeze(2, A), bl.Weibull.freeze(2, B)
    same(strength.stress_strength(stress), A**2 / (A**2 + B**2))
    same(bl.stress_strength(strength, stress), A**2 / (A**2 + B**2))


def test_pairs():
    same(PAIR.sf([1, 2]), np.exp(-A - 2 * B / 5 - 1))
    xy = xr.DataArray([[1.0, 2.0], [3.0, 1.0]], dims=["case", "which"])
    same(PAIR.sf(xy), np.exp(-A * xy[:, 0] - B / 5 * xy[:, 1] - 0.5 * xy.max("which")))
    assert PAIR.sf(xy.values).dims == ("chain", "draw", "lot", "point")
    same(PAIR.mean().sel(member=1, drop=True), 1 / (A + 0.5) + 0 * B)
    same(PAIR.sum().mean(), 1 / (A + 0.5) + 1 / (B / 5 + 0.5))
    same(PAIR.conditional(1, T).cdf(1), 1 - np.exp(-A) + 0 * B * T)
    assert PAIR.expected_information().dims[-2:] == ("rate", "other_rate")


@pytest.mark.parametrize("draws", [A, A.stack(sample=["chain", "draw"])])
def test_summaries(draws):
    table = bl.summarize(bl.Weibull.freeze(draws, B).sf([2.0, 4.0]))
    assert table.index.names == ["lot", "time"]
    assert table.loc[("b", 4.0), "mean"] == pytest.approx(np.exp(-((4 / 7) ** A.values)).mean())


def test_laws_made_from_a_pair_know_the_unit_of_time():
    data = bl.Pairs(*bl.MOBE.freeze(1, 2, 1).rvs(40, random_state=0).T).rescale(1, "days")
    pair, half = bl.estimate(data, "MOBE").law, dt.timedelta(hours=12)
    assert pair.sum().sf(half) == pair.sum().sf(0.5)
    assert pair.conditional(1, 2 * half).sf(half) == pair.conditional(1, 1).sf(0.5)
    for law, unit in (pair.product(), "days squared"), (pair.ratio(), "days/days"):
        with pytest.raises(bl.DataError, match=f"plain number of {unit}"):
            law.sf(half)
