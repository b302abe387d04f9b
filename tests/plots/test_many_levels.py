"""Two stresses, many levels, factors, and lives of many rows."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import plots
from bayeslife.flags import collected
from bayeslife.queries.methods import result_of
from bayeslife.queries.residuals import adjusted_to_average
from bayeslife.report import figures
from bayeslife.report.kinds import view_of
from bayeslife.report.questions import Request
from tests.practice import frame, path


def bands(ax):
    return [shapes for shapes in ax.collections if shapes.get_gid() == "band"]


def test_the_report_of_a_test_with_two_stresses(monkeypatch, legend):
    estimate = bl.estimate(bl.read(path("capacitors")), "Weibull", formula="arrhenius(celsius) + log(volts)")
    drawn = []
    monkeypatch.setattr(figures, "_uri", lambda figure: drawn.append(figure) or "image")
    wanted = view_of(estimate).plots(Request(use={"celsius": 150, "volts": 100}))
    names = [figures.draw(plot)[0] for plot in wanted]
    axes = {name: figure.axes[0] for name, figure in zip(names, drawn, strict=True)}
    assert {"Life against stress (celsius)", "Life against stress (volts)"} <= set(axes)
    paper = axes["Probability plot"]
    paper.figure.draw_without_rendering()
    assert paper.bbox.height / paper.figure.dpi > 3
    assert "celsius = 150, volts = 100" in legend(paper) and len(bands(paper)) == 1
    assert len({line.get_color() for line in paper.lines if line.get_gid() == "model"}) == 9
    assert not any(bands(axes[name]) for name in ("Survival", "Hazard", "Residuals"))


@pytest.mark.parametrize("factor", ["size", "C(size)"])
def test_proportional_hazards_of_a_factor(factor, xy):
    table = frame("gbsg").assign(size=lambda t: pd.cut(t["nodes"], [0, 2, 6, 99], labels=[*"abc"]))
    data = bl.Lifetimes(table["days"], table["status"])
    with collected():
        estimate = bl.estimate(data, "Weibull", formula={"hazard": f"hormon + {factor}"}, covariates=table)
    alone = [xy(plots.proportional_hazards(estimate, f"{factor}[T.{level}]"))[0] for level in "bc"]
    np.testing.assert_array_equal(xy(plots.proportional_hazards(estimate, "size")), alone)


def test_a_life_of_several_rows_is_adjusted_by_its_whole_exposure():
    data = bl.Lifetimes([2, 5, 3, 4, 1], [0, 1, 0, 0, 1], [0, 2, 1, 3, 0], subject=[1, 1, 2, 2, 3])
    x = np.array([0.0, 1.0, 1.0, 0.0, 0.5])
    with collected():
        estimate = bl.estimate(data, "Exponential", formula={"hazard": "x"}, covariates={"x": x})
    result = result_of(estimate)
    slow, fast = (result.model.units({"x": [v]}).law(result.points).hazard(1).item() for v in (0, 1))
    exposures = np.array([2 * slow + 3 * fast, 3 * fast + slow, np.sqrt(slow * fast)])
    average = result.model.units().law(result.points).hazard(1).item()
    adjusted = adjusted_to_average(result.model, result.points, data)
    np.testing.assert_allclose(adjusted.lower, exposures / average)
    np.testing.assert_allclose(adjusted.entry, [0, fast / average, 0])


def test_many_rows_for_each_subject_raise_no_alarm():
    rng, rows = np.random.default_rng(1), []
    for subject in range(30):
        start = rng.normal()
        for t in range(15):
            wait = rng.exponential(8 * np.exp(-0.5 * (x := start + 0.3 * t)))
            rows.append((t + min(wait, 1), wait < 1, t, subject, x))
            if wait < 1:
                break
    time, event, entry, subject, x = zip(*rows)
    data = bl.Lifetimes(time, event, entry, subject=subject)
    estimate = bl.estimate(data, "Weibull", formula={"hazard": "x"}, covariates={"x": x})
    with warnings.catch_warnings(action="error"):
        assert "no unit at risk (Survival)" in estimate.plot().get_supxlabel()


def test_a_law_that_is_passed_twice_is_drawn_once(xy):
    law = bl.Weibull.freeze(2, 5)
    ax = plots.probability([law.rvs(30, 1), law, law])
    assert len(xy(ax)) == 1 and ax.get_legend().get_title().get_text().count("B10") == 1
