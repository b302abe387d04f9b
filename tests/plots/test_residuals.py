import lifelines
import numpy as np
import pytest
from lifelines.statistics import proportional_hazard_test

import bayeslife as bl
from bayeslife.queries.methods import result_of
from bayeslife.queries.residuals import cox_snell, schoenfeld
from tests.practice import frame


@pytest.fixture(scope="module")
def gbsg():
    table = frame("gbsg")
    data = bl.Lifetimes(table["days"], table["status"])
    return bl.estimate(data, "Weibull", formula={"hazard": "hormon + nodes"}, covariates=table), table


def test_cox_snell_residuals_are_the_fitted_cumulative_hazards(gbsg):
    est, table = gbsg
    alpha, beta, hormon, nodes = est.params.values()
    expected = (table["days"] / beta) ** alpha * np.exp(hormon * table["hormon"] + nodes * table["nodes"])
    peer = lifelines.KaplanMeierFitter().fit(expected, table["status"])
    x, y = bl.plots.residuals(est).lines[0].get_data()
    np.testing.assert_allclose(np.exp(-y), peer.survival_function_at_times(x * (1 + 1e-9)), atol=1e-9)
    assert [line.get_label() for line in bl.plots.residuals(est, by="hormon").lines][:2] == [
        "hormon = 0",
        "hormon = 1",
    ]


def test_a_subject_has_one_residual_and_they_add_up_to_the_failures():
    table = frame("heart")
    data = bl.Lifetimes(table["stop"], table["event"], entry=table["start"], subject=table["id"])
    est = bl.estimate(data, "Weibull", formula={"hazard": "transplant + age"}, covariates=table)
    spent = cox_snell(result_of(est).model, result_of(est).points)
    assert len(spent) == 103 and spent.time.sum() == pytest.approx(75, abs=1e-3)  # the score equation


def test_the_trend_test_agrees_with_a_cox_model(gbsg):
    est, table = gbsg
    cox = lifelines.CoxPHFitter().fit(table, "days", "status")
    expected = proportional_hazard_test(cox, table, time_transform="rank").p_value
    np.testing.assert_allclose(
        schoenfeld(result_of(est).model, result_of(est).points).p_values, expected, atol=0.12
    )


def test_crossing_hazards_are_seen():
    rng = np.random.default_rng(0)
    table = {"arm": np.repeat([0, 1], 200), "noise": rng.normal(size=400)}
    life = rng.weibull(np.where(table["arm"], 2.0, 0.8))  # the hazards cross at 0.47
    ax = bl.plots.proportional_hazards(
        bl.estimate(life, "Weibull", formula={"hazard": "noise + arm"}, covariates=table)
    )
    time, smooth = ax.lines[1].get_data()
    assert "arm" in ax.get_ylabel() and (smooth[time < 0.3] < 0).all() and (smooth[time > 0.7] > 0).all()
    assert float(ax.get_title("right").rpartition("= ")[2]) < 1e-6


def test_what_has_no_residuals_says_so():
    with pytest.raises(ValueError, match="needs a formula"):
        bl.plots.proportional_hazards(bl.estimate([1, 2, 4, 7], "Weibull"))
    with pytest.raises(ValueError, match="single lifetimes"):
        bl.plots.residuals(bl.estimate(bl.datasets.load("uefa"), "MOBE"))
