"""An estimate, a fit, a comparison or a sensitivity study as an `Output`."""

from argparse import Namespace
from typing import Any

import pandas as pd

import bayeslife as bl

from ..classical.estimate import Estimate
from ..model.prediction import with_roles
from ..queries.ratios import ratios_from
from ..report.answers import further_answers, labelled, life_table
from ..report.questions import Questions
from ..report.tables import kind_of_bounds
from ..studies.candidates import FitCandidate
from ..studies.comparison.ranking import REMARKS, bayesian_row, flags_of
from ..studies.comparison.result import Comparison, ranking_of
from .arguments import POSTERIOR
from .messages import Console, spelled
from .options import given
from .output import Output

_CLASSICAL = ("loglik", "m2ll", "aic", "aicc", "bic", "hqic", "status")


def _flags(flags: dict[str, str], console: Console, family: str = "") -> dict[str, str]:
    """Return the flags in the command line's words, and have them listed as warnings."""
    for code, text in flags.items():
        named = f"{family} failed: {spelled(text)}" if family and code == "failed" else spelled(text)
        console.doubt(named if family in named else f"{family}: {named}")
    return {code: spelled(text) for code, text in flags.items()}


def _about(result: Any) -> dict[str, Any]:
    data = result.data
    facts = {"name": data.name, "unit": data.unit, "n": data.n_observations, "failures": data.n_failures}
    return {"data": facts | {"notes": data.notes}, "formula": result.formula}


def _classical(estimate: Estimate) -> dict[str, Any]:
    return {"params": estimate.params, "se": estimate.se} | {
        name: getattr(estimate, name) for name in _CLASSICAL
    }


def _means(fit: Any) -> dict[str, float]:
    return fit.summary()["mean"][list(fit._likelihood.scaling.names)].to_dict()


def _of_estimate(estimate: Estimate, questions: Questions, args: Namespace, console: Console) -> Output:
    table, scaling = estimate.summary(args.level)[["estimate", "se"]], estimate._likelihood.scaling
    interval, seed, rest = questions.interval or "wald", args.seed or 0, list(estimate._parts().remarks)
    if interval != "wald":
        console.note(f"Working out {interval} intervals")
        rest.insert(0, f"The parameters have {interval} intervals.")
    ends = estimate.confint(args.level, interval, side=questions.side, random_seed=seed)
    ends = labelled(ends.set_axis(["lower", "upper"], axis=1), questions)
    table = table.join(ends).rename_axis("quantity")
    ratios = ratios_from(table, scaling, ["estimate", *ends.columns])
    record = {"family": estimate.family.name, "method": estimate.method, **_classical(estimate)}
    record |= {"n": estimate.n, "k": estimate.k, "unit_dependent": estimate.unit_dependent}
    record |= {
        "interval": interval,
        "summary": table,
        "ratios": ratios,
        "flags": _flags(estimate.flags, console),
    }
    if args.gof:
        gof = estimate.gof(random_seed=seed)
        rest += [gof.table, *gof._parts().remarks]
        record["gof"] = vars(gof)
    shown = [with_roles(table, scaling).rename_axis(None), ratios.rename_axis(None)]
    return Output([estimate._parts().title, *shown, *rest], record, table)


def _of_fit(fit: Any, questions: Questions, args: Namespace, console: Console) -> Output:
    row, table = bayesian_row(FitCandidate(fit)), fit.summary(**questions.bounds(fit))
    ratios, extra = fit.ratios(args.level), {}
    if scoring := given(args, "exact", "by"):
        loo = fit.loo(**scoring)
        row |= {"elpd_loo": loo.elpd, "se": loo.se, "p_loo": loo.p}
    line = (
        f"elpd_loo {row['elpd_loo']:.2f} (se {row['se']:.2f}), WAIC {row['waic']:.2f}, DIC {row['dic']:.2f}."
    )
    if fit.mle:
        line += f" By maximum likelihood: -2logL {fit.mle.m2ll:.3f}, AIC {fit.mle.aic:.3f}."
    flags = flags_of(FitCandidate(fit))  # a doubt about WAIC or DIC touches neither the answers nor LOO
    _flags({code: text for code, text in flags.items() if code not in REMARKS}, console)
    line += "".join(f" {spelled(text)}" for code, text in flags.items() if code in REMARKS)
    if getattr(args, "evidence", None):
        evidence = fit.evidence()
        extra = {"log_evidence": evidence.log_evidence, "evidence_se": evidence.se}
        line += f" Log evidence {evidence.log_evidence:.2f} (se {evidence.se:.2f})."
    record = {"family": fit.family.name, "method": POSTERIOR, "params": _means(fit), **row, **extra}
    record |= {
        "summary": table.rename_axis("quantity"),
        "ratios": ratios.rename_axis("quantity"),
        "priors": {name: str(prior) for name, prior in fit.priors.items()},
        "mle": fit.mle and _classical(fit.mle),
        "unit_dependent": fit.unit_dependent,
        "seed": fit.random_seed,
        "flags": {code: spelled(text) for code, text in flags.items()},
    }
    parts = fit._parts(table, args.level)
    shown = [parts.title, *parts.tables, *parts.remarks, f"{line} Seed {fit.random_seed}."]
    return Output(shown, record, record["summary"])


def _of_comparison(comparison: Any, _: Questions, args: Namespace, console: Console) -> Output:
    reasons = {str(text): spelled(text) for own in comparison.warnings.values() for text in own.values()}
    table = comparison.table.assign(reason=[reasons.get(text, text) for text in comparison.table["reason"]])
    flags = {
        name: {code: spelled(text) for code, text in own.items()} for name, own in comparison.warnings.items()
    }
    for name, doubts in ranking_of(comparison).doubts.items():
        _flags(doubts, console, name)
    record = {"method": POSTERIOR if comparison.bayesian else "ml", "best": comparison.best}
    record |= {"verdict": comparison.verdict, "table": table, "flags": flags}
    own = comparison._parts()
    parts = [
        own.title,
        *own.tables,
        *own.remarks,
        *(w for w in own.warnings if not w.startswith("Warning: ")),
    ]
    if comparison.bayesian:
        record["params"] = {name: _means(fit) for name, fit in comparison.fits.items()}
        record["seed"] = comparison.random_seed
        parts.append(f"Seed {comparison.random_seed}.")
    else:
        record["params"] = {name: estimate.params for name, estimate in comparison.estimates.items()}
    if paper := getattr(args, "paper", None):
        record["paper"] = text = getattr(bl.paper_table(comparison, level=args.level), f"to_{paper}")()
        return Output(parts, record, table, verbatim=text)
    return Output(parts, record, table)


def of_result(result: Any, questions: Questions, args: Namespace, console: Console) -> Output:
    """Present an estimate, a fit or a comparison, with its answers."""
    ranks = isinstance(result, Comparison)
    present: Any = _of_comparison if ranks else _of_estimate if isinstance(result, Estimate) else _of_fit
    output = present(result, questions, args, console)
    lives = life_table(result, questions)
    alike = not any(lives.index.get_level_values("for"))
    lives = lives.droplevel("for") if alike else lives
    output.record |= {"level": args.level, "lives": lives, **_about(result)}
    if len(lives):
        heading = (
            "B-lives" + f" in {result.data.unit}" * bool(result.data.unit) + " and survival" * bool(args.at)
        )
        if ranks:
            heading += ", averaged by pseudo-BMA+ weight" if result.bayesian else f" under {result.best}"
        output.parts += [
            f"{heading}, with {kind_of_bounds(result, questions)}s (B10 is the time by which 10% fail):",
            lives.rename_axis([None] * lives.index.nlevels),
        ]
    if args.lives or args.at or args.predict or args.use:
        joined = pd.concat([output.table.reset_index(), lives.reset_index()], ignore_index=True)
        first = list(lives.index.names)
        output.table = lives if ranks else joined.set_index(first)
    for answer in further_answers(result, questions):
        output.record[answer.key] = answer.table
        output.parts += [answer.about, answer.table]
        output.table = output.table if answer.key == "incidence" else answer.table
    return output


def of_sensitivity(study: Any, tip: Any, result: Any, console: Console) -> Output:
    """Present a sensitivity study of ``result``, and any tipping point."""
    record = {name: getattr(study, name) for name in ("diagnosis", "table", "power", "estimates")}
    if isinstance(result, Comparison):
        record |= {"ranking_survives": study.ranking_survives, "best_survives": study.best_survives}
        for name, flags in result.warnings.items():
            _flags(flags, console, name)
    else:
        _flags(result.flags, console)
    record |= {"seed": result.random_seed, "flags": _flags(study.flags, console), **_about(result)}
    if tip is not None:
        priors = tip.priors and {name: str(prior) for name, prior in tip.priors.items()}
        record["tipping_point"] = {"priors": priors, "numbers": tip.numbers, "distance": tip.distance}
    return Output(
        [
            *(p for s in (study, tip) if s for o in [s._parts()] for p in (o.title, *o.tables, *o.remarks)),
            f"Seed {result.random_seed}.",
        ],
        record,
        study.table,
    )
