"""A new kind of result, and a new flag, reach the page and the command line with no edit in either."""

import json
from argparse import Namespace

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import flags
from bayeslife.bayes.draws import Sampled
from bayeslife.classical.answers import Estimated
from bayeslife.cli.analyses import output_of_result
from bayeslife.cli.output import plain
from bayeslife.flags import Flag, by_code, collected
from bayeslife.model.known import KnownLaw
from bayeslife.queries import methods
from bayeslife.queries.presentations import WithReport
from bayeslife.report.kinds import view_of
from bayeslife.report.questions import Request

LAW = bl.Weibull.freeze(2, 100)
CRACKED = Flag("cracked", "The rig had cracked.", "Test again.", cracks=3)


class Other(methods.Questions[object, object], WithReport):
    def __init__(self, result):
        self._result = result


def with_data():
    """A posterior that has a model and draws, and nothing else."""
    estimate = methods.result_of(bl.estimate(LAW.rvs(30, 0), "Weibull"))
    points = estimate.points + np.random.default_rng(0).normal(0, 0.05, (2, 100, 2))
    return Sampled(estimate.model, points)


@pytest.mark.parametrize("make", [with_data, lambda: Estimated(KnownLaw(LAW))], ids=["draws", "no data"])
def test_any_result_is_shown_with_its_flags(make, tmp_path):
    other = Other(make())
    other._result.flags = by_code(CRACKED)
    median = np.median(other._result.law(methods.Whom()).ppf(0.5))
    page = other.report(tmp_path / "page.html", times=[50], costs=(1, 10)).read_text()
    assert f"<b>{median:.4g}</b>" in page and "planned replacement" in page
    assert f"Model: {CRACKED}" in page and "Not drawn" not in page
    args = Namespace(level=0.95, lives=[50], at=None, predict=None, use=None)
    with collected() as raised:
        output = output_of_result(view_of(other), Request([50]), args)
    record = json.loads(json.dumps(plain(output.record)))
    assert raised == [CRACKED] and record["flags"] == {"cracked": CRACKED}
    assert output.table.loc["B50"].iloc[0] == pytest.approx(median)


def test_a_flag_has_words_for_readers_if_it_has_the_facts(monkeypatch):
    monkeypatch.setattr(flags, "_WORDINGS", {})
    flags.for_readers("cracked")(lambda facts: flags.Finding("doubt", "Rig", f"{facts['cracks']} cracks."))
    estimate = bl.estimate(LAW.rvs(30, 0), "Weibull")
    estimate.flags["cracked"] = CRACKED
    assert ("doubt", "Rig", "3 cracks.", "cracked") in view_of(estimate).findings()
    estimate.flags["cracked"] = str(CRACKED)  # as an old file holds it
    assert ("doubt", "Model", CRACKED, "cracked") in view_of(estimate).findings()
