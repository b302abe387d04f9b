import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayeslife as bl
from bayeslife.bayes.criteria.refits import moment_matched
from bayeslife.bayes.criteria.scores import criterion
from bayeslife.queries.methods import result_of

CONJUGATE = {"lam": pm.Gamma.dist(2, 1)}


def held_out(data, rows):
    """Return the log predictive density of one unit of each of some rows, together, given all the rest."""
    failures, exposure = data.event[rows].sum(), (data.time - data.entry)[rows].sum()
    shape = 2 + data.count @ data.event - failures
    rate = 1 + data.count @ (data.time - data.entry) - exposure
    rising = np.log(shape + np.arange(failures)).sum()
    return rising + shape * np.log(rate) - (shape + failures) * np.log(rate + exposure)


def test_exact_loo_of_an_outlier_has_the_closed_form_and_is_saved(tmp_path):
    data = bl.Lifetimes([*np.linspace(1, 2, 15), 500], count=[2] * 15 + [1])
    fit = bl.fit(data, "Exponential", CONJUGATE, random_seed=1)
    with pytest.warns(bl.TrustWarning, match=r"one observation has a Pareto k.*exact=True"):
        plain = fit.loo()
    exact = fit.loo(exact=True)
    assert plain.elpd_i[-1] > held_out(data, [15]) + 10
    assert exact.elpd_i[-1] == pytest.approx(held_out(data, [15]), abs=0.06)
    assert not exact.warning and "pareto_k" not in fit.flags
    fit.save(tmp_path / "fit.nc")
    assert criterion(result_of(bl.load(tmp_path / "fit.nc")), "loo").elpd == exact.elpd


def test_exact_loo_leaves_out_all_rows_of_a_subject():
    time, entry = [*np.linspace(1, 2, 15), 200, 500], [0] * 16 + [200]
    data = bl.Lifetimes(time, [1] * 15 + [0, 1], entry=entry, subject=[*range(16), 15])
    result = bl.fit(data, "Exponential", CONJUGATE, random_seed=1).loo(exact=True)
    assert result.n_data_points == 16
    assert result.elpd_i[-1] == pytest.approx(held_out(data, [15, 16]), abs=0.06)


@pytest.fixture(scope="module")
def pooled():
    """Return normal logs in 6 groups with all variances known, a fit, and the logs' covariance."""
    rng, codes = np.random.default_rng(4), np.repeat(np.arange(6), 2)
    logs = np.array([0.3, -0.2, 0.1, 0.5, -0.4, 2.5])[codes] + 0.3 * rng.normal(size=12)
    logs[-1] += 1.0
    priors = {"mu": pm.Normal.dist(0, 2), "group_sd": pm.LogNormal.dist(np.log(0.7), 0.001)}
    fit = bl.fit(np.exp(logs), bl.LogNormal.fix(sigma=0.3), priors, group=codes, random_seed=1)
    return logs, fit, 4 + 0.09 * np.eye(12) + 0.49 * (codes[:, None] == codes)


def conditional(logs, covariance, rows):
    rest = np.setdiff1d(np.arange(len(logs)), rows)
    whole = stats.multivariate_normal.logpdf(logs, cov=covariance)
    return (
        whole
        - stats.multivariate_normal.logpdf(logs[rest], cov=covariance[np.ix_(rest, rest)])
        - logs[rows].sum()
    )


def test_with_groups_the_warning_names_both_remedies_and_both_work(pooled):
    logs, fit, covariance = pooled
    with pytest.warns(bl.TrustWarning, match=r"exact=True.*by='group'") as caught:
        fit.loo()
    assert "heavier" not in str(caught[0].message)
    units, groups = fit.loo(exact=True), fit.loo(by="group", exact=True)
    np.testing.assert_allclose(
        units.elpd_i, [conditional(logs, covariance, [i]) for i in range(12)], atol=0.2
    )
    expected = [conditional(logs, covariance, [i, i + 1]) for i in range(0, 12, 2)]
    np.testing.assert_allclose(groups.elpd_i, expected, atol=0.2)
    assert not units.warning and not groups.warning and groups.n_data_points == 6
    np.testing.assert_allclose(fit.kfold(6, by="group").elpd_i, expected, atol=0.2)


def test_a_fit_without_effects_is_scored_on_the_same_groups():
    data = bl.Lifetimes(np.random.default_rng(1).exponential(size=24), np.arange(24) % 5 > 0)
    fit, labels = bl.fit(data, "Exponential", CONJUGATE, random_seed=1), np.arange(24) // 3
    expected = [held_out(data, np.flatnonzero(labels == g)) for g in range(8)]
    np.testing.assert_allclose(fit.loo(by=labels).elpd_i, expected, atol=0.05)
    with pytest.raises(ValueError, match=r"no groups.*a label for each row"):
        fit.loo(by="group")


def test_k_fold_with_a_fold_for_each_unit_is_leave_one_out():
    data = bl.Lifetimes([0.5, 1, 2], [1, 1, 0], count=[1, 2, 2])
    fits = {
        name: bl.fit(data, "Exponential", {"lam": pm.Gamma.dist(2, rate)}, random_seed=1)
        for name, rate in (("a", 1), ("b", 3))
    }
    results = {"a": fits["a"].kfold(5), "b": fits["b"].kfold(2)}
    np.testing.assert_allclose(results["a"].elpd_i, [held_out(data, [i]) for i in (0, 1, 1, 2, 2)], atol=0.05)
    assert set(az.compare(results).index) == {"a", "b"}
    with pytest.raises(ValueError, match=r"6 folds are more than the 5"):
        fits["a"].kfold(6)


@pytest.mark.parametrize("outlier", [5.0, 7.0, 9.0])
def test_moment_matching_agrees_with_arviz(outlier):
    rng = np.random.default_rng(1)
    y = np.append(rng.normal(size=19), outlier)
    variance = np.square(y - y.mean()).sum() / rng.chisquare(y.size - 1, (4, 500))
    chains = np.stack([rng.normal(y.mean(), np.sqrt(variance / y.size)), np.log(variance) / 2], axis=-1)

    def terms(points):
        return stats.norm.logpdf(y, points[..., :1], np.exp(points[..., 1:]))

    def labelled(values):
        return xr.DataArray(values, dims=["chain", "draw", "last"][: values.ndim])

    groups = {"posterior": {"point": chains}, "log_likelihood": {"y": terms(chains)}}
    tree = az.from_dict(groups)
    with pytest.warns(UserWarning, match="Pareto"):
        first = az.loo(tree, pointwise=True, reff=1.0)
    expected = az.loo_moment_match(
        tree,
        first,
        lambda points: labelled(terms(points.values).sum(axis=-1)),
        lambda points, i: labelled(terms(points.values)[..., i]),
        tree["posterior"]["point"],
        reff=1.0,
        pointwise=True,
    )
    found = moment_matched(chains, lambda p: terms(p).sum(axis=-1), lambda p: terms(p)[:, -1], 1.0)
    assert found == pytest.approx((expected.elpd_i.values[-1], expected.pareto_k.values[-1]), rel=1e-8)
