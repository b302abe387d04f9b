import numpy as np
import pytest
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife import plots


def labelled(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_ties_and_censored_members_are_marked():
    ax = plots.pairs(bl.Pairs([1, 2, 3, 4, 5], [2, 2, 1, 6, 5], [1, 1, 0, 1, 0], [1, 1, 1, 0, 0]))
    assert {c.get_label(): c.get_offsets().tolist() for c in ax.collections} == {
        "Both failed (1)": [[1, 2]],
        "Tied (1)": [[2, 2]],
        "Member 1 censored (1)": [[3, 1]],
        "Member 2 censored (1)": [[4, 6]],
        "Both censored (1)": [[5, 5]],
    }


@pytest.mark.parametrize("log", [False, True])
def test_the_inner_contour_holds_half_of_the_untied_pairs(log):
    law = bl.BITL.freeze(1, 2, 1.5)
    sample = law.rvs(size=20_000, random_state=5)
    ax = plots.pairs([bl.Pairs(*sample[:60].T), law], log=log)
    [contours] = [c for c in ax.collections if isinstance(c, ContourSet)]
    untied = sample[sample[:, 0] != sample[:, 1]]
    assert contours.get_paths()[-1].contains_points(untied).mean() == pytest.approx(0.5, abs=0.04)


def test_joint_density_is_the_continuous_part():
    law = bl.BITL.freeze(1, 2, 1.5)
    ax = plots.joint_density(law)
    grid = np.stack(np.meshgrid(np.linspace(0.01, 2, 300), np.linspace(0.012, 2.1, 300)), axis=-1)
    assert ax.collections[0].zmax == pytest.approx(law.pdf(grid).max(), rel=0.02)
    assert "P(tie) = 0.33" in ax.get_title("right")
    assert plots.joint_density(law, "surface").get_zlabel() == "Density"
    with pytest.raises(ValueError, match="projection"):
        plots.joint_density(law, "surface", ax=ax)


@pytest.mark.parametrize("member", [1, 2, "min", "max"])
def test_members(pair_fit, xy, member):
    ax, (first, second) = plots.survival(pair_fit, member=member), np.asarray(pair_fit.data).T
    times = {1: first, 2: second, "min": np.minimum(first, second), "max": np.maximum(first, second)}[member]
    [(t, y)], [(steps, _)] = xy(ax), xy(ax, "data")
    assert y[30] == pytest.approx(np.median(pair_fit.survival(t[30], member=member)), abs=5e-4)
    assert_allclose(np.unique(steps)[1:], np.sort(times))


def test_both_members_by_default(pair_fit, legend):
    assert legend(plots.hazard(pair_fit))[:2] == ["BITL, member 1", "BITL, member 2"]


def test_a_classical_comparison(fibres, xy, legend):
    with pytest.warns(bl.TrustWarning):
        result = bl.compare(
            fibres, ["Exponential", "LogNormal", "Weibull", "ME", "Kumaraswamy"], bayesian=False
        )
    ax = result.plot()
    assert ticks(ax) == ["Weibull", "LogNormal", "ME", "Exponential", "Kumaraswamy"]
    assert_allclose(xy(ax, "gaps")[0][0], (result.table["aic"] - result.table["aic"].min())[:4])
    assert ax.texts[-1].get_text().startswith("not ranked")
    assert legend(plots.hazard(result, level=None)) == ["Weibull", "LogNormal", "ME"]


def test_a_bayesian_comparison_and_its_ranking(fibres, xy):
    result = bl.compare(fibres, [bl.Weibull, bl.Weibull.fix(alpha=2)], random_seed=1)
    ax, (gap, error) = result.plot(), result.table.iloc[1][["elpd_diff", "dse"]]
    assert_allclose(np.sort(np.hstack(xy(ax, "gaps"))[0]), [gap, 0])
    assert_allclose(ax.collections[0].get_segments()[1][:, 0], [gap - 2 * error, gap + 2 * error])
    study = bl.sensitivity(result)
    ax, rival = study.plot(), result.table.index[1]
    assert ticks(ax) == ["baseline", "half as wide", "twice as wide"]
    assert_allclose(labelled(ax)[rival][0], study.table["elpd_diff"].xs(rival, level=1))


def test_sensitivity(fit):
    study = bl.sensitivity(fit, grid={"alpha": {"sigma": [0.1]}})
    assert_allclose(labelled(study.plot(kind="power"))["Prior"][0], study.power["prior"])
    before, after = (member.quantile(0.1).values for member in study.fits.values())
    move = (np.median(after) - np.median(before)) / before.std(ddof=1)
    assert_allclose(labelled(study.plot())["B10"][0], [0, move])
    assert_allclose(labelled(study.plot(quantity="B10"))["Median"][0], [np.median(before), np.median(after)])
    loo = study.table["elpd_loo"]
    assert_allclose(labelled(study.plot(kind="criteria"))["LOO"][0], -2 * (loo - loo.iloc[0]))
    with pytest.raises(ValueError, match="needs refits"):
        bl.sensitivity(fit).plot(kind="criteria")


def test_simulation(xy):
    study = bl.simulate(bl.Weibull.freeze(2, 3), [20, 80], 40, ["ml", "ls"], random_seed=1)
    table = study.table.set_index(["method", "parameter"]).sort_index()
    assert_allclose(xy(study.plot(), "ls beta")[0], table.loc[("ls", "beta"), ["n", "mse"]].T)
    lines = labelled(study.plot(measure="coverage", parameter="alpha"))
    assert_allclose(lines["ml"][1], table.loc[("ml", "alpha"), "coverage"])
    assert_allclose(lines["Target"][1], 0.95)
    with pytest.raises(ValueError, match="'alpha', 'beta'"):
        study.plot(parameter="shape")


def test_calibration():
    from scipy import stats

    study = bl.calibrate(bl.Weibull, size=20, replications=8, draws=100, random_seed=1)
    ax = study.plot()
    assert np.abs(labelled(ax)["alpha"][1]).max() == pytest.approx(
        stats.kstest(study.ranks["alpha"], "uniform")[0]
    )
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(stats.kstwo.ppf(0.99, 8))
