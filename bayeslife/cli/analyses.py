"""The commands that analyse data (fit, compare and sensitivity), and what they show."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import bayeslife as bl

from .._text import Part, listing, suggest
from ..bayes.priors.elicitation import life_share
from ..data.containers import Data
from ..distributions.base import definition_of
from ..distributions.catalogue import STANDARD
from ..model.design import make_design, without_missing
from ..model.formulas.encoding import as_frame
from ..report import write_report
from ..report.answers import further_answers, life_table
from ..report.kinds import view_of
from ..report.questions import CONFIDENCE, Inputs, Request
from ..report.spelling import MOST_ROWS
from ..report.view import View, as_record, warn_of
from . import files, notation
from .arguments import PAIRS, POSTERIOR, READING, SAMPLING, SINGLES
from .messages import Console
from .options import UsageError, given, refuse
from .output import Output
from .questions import plain_questions, questions_of
from .workers import pool

_SETTLED = (
    *READING,
    *SAMPLING,
    "rescale",
    "method",
    "formula",
    "group",
    "truncation",
    "missing",
    "sampler",
    "gof",
)
_SCORING = ("exact", "by", "bayes_factors")
_WHEN_SAVED = "with a saved result, whose data and model are settled"


def _about(view: View) -> dict[str, Any]:
    if (data := view.data) is None:
        return {}
    facts = {"name": data.name, "unit": data.unit, "n": data.n_observations, "failures": data.n_failures}
    return {"data": facts | {"notes": data.notes}, "formula": view.formula}


def output_of_result(view: View, questions: Request, args: Namespace) -> Output:
    printed = view.printed(questions, given(args, *vars(args)))
    lives, parts, table = life_table(view, questions), printed.parts, printed.table
    said = lives.attrs.get("for")
    if not any(lives.index.get_level_values("for")):
        lives = lives.droplevel("for")
    record = printed.record | {"level": args.level, "lives": lives, **_about(view)}
    if len(lives):
        what = "B-lives" + (f" in {view.unit}" if view.unit else "") + (" and survival" if args.at else "")
        bounds = f"with {view.inference.heading(questions)}s (B10 is the time by which 10% fail)"
        parts += [f"{what}{printed.basis}, {bounds}:", lives.rename_axis([None] * lives.index.nlevels)]
        if lives.index.nlevels > 1 and said != lives.index[0][0]:
            parts.append(f"The first rows are for: {said}.")
    if args.lives or args.at or args.predict or args.use or args.given is not None:
        above = [table.reset_index()] if table.index.name == "quantity" else []  # parameters, not a ranking
        table = pd.concat([*above, lives.reset_index()], ignore_index=True).set_index(list(lives.index.names))
    for answer in further_answers(view, questions):
        record[answer.key] = answer.table
        parts += [answer.about, answer.table]
        if answer.was_asked:
            table = answer.table
    return Output(parts, record, table, printed.verbatim)


def output_of_sensitivity(study: "bl.Sensitivity", tip: "bl.TippingPoint | None", view: View) -> Output:
    record = {name: getattr(study, name) for name in ("diagnosis", "table", "power", "estimates")}
    if any(view.posteriors):
        record |= {"ranking_survives": study.ranking_survives, "best_survives": study.best_survives}
        for name, flags in view.flags().items():
            warn_of(flags, name)
    else:
        warn_of(view.result.flags)
    warn_of(study.flags)
    record |= {"seed": view.seed, "flags": as_record(study.flags), **_about(view)}
    shown = [study._parts()]
    if tip is not None:
        priors = tip.priors and {name: str(prior) for name, prior in tip.priors.items()}
        record["tipping_point"] = {"priors": priors, "numbers": tip.numbers, "distance": tip.distance}
        shown.append(tip._parts())
    parts: list[Part] = [part for own in shown for part in (own.title, *own.tables, *own.remarks)]
    return Output([*parts, f"Seed {view.seed}."], record, study.table)


def _families(args: Namespace, data: Data | None) -> Any:
    """Return the families that were named, which may be none, or "all"."""
    names = [name for text in args.families or () for name in notation.split(text)]
    if args.families and not names:
        raise UsageError("--family needs a name. `bayeslife families` lists them.")
    if "all" in map(str.lower, names):
        if len(names) > 1:
            raise UsageError("Give either `all` or a list of families.")
        return "all"
    groups = (STANDARD if name.lower() == "standard" else [notation.family(name, data)] for name in names)
    return list(dict.fromkeys(family for group in groups for family in group))


def _by_family(priors: dict[Any, Any], families: Any, designed: bool) -> dict[str, dict[str, Any]]:
    """Give each family its own priors, and those that name no family but fit it."""
    shared = priors.get(None, {})
    if families == "all":
        if shared:
            raise UsageError(f"With `all`, a prior names its family, as in Weibull.{next(iter(shared))}.")
        return {family.name: own for family, own in priors.items()}
    names = [family.name for family in families]
    if strangers := priors.keys() - {None, *families}:
        raise UsageError(f"There is a prior for {strangers.pop().name}, which is not among {listing(names)}.")
    result: dict[str, dict[str, Any]] = {name: {} for name in names}
    for key, prior in shared.items():
        having = [
            f.name
            for f in families
            if key in (*f.parameter_names, *definition_of(f).roles) or (life_share(key) and f.has_scale)
        ]
        if not having and not designed and len(families) > 1:
            known = dict.fromkeys(name for family in families for name in family.parameter_names)
            raise UsageError(f"None of {listing(names)} has a parameter {key!r}.{suggest(key, known)}")
        for name in having or names:  # a coefficient belongs to all, and the library refuses a wrong name
            result[name][key] = prior
    return {f.name: own for f in families if (own := result[f.name] | priors.get(f, {}))}


def _regression(args: Namespace) -> dict[str, Any]:
    """Return ``formula``, ``group`` and ``missing``. Of two formulas for a target, the last holds."""
    formulas = {target: texts[-1] for target, texts in notation.by_target(args.formula or ()).items()}
    groups = notation.by_target(args.group or ())
    group = {target: columns if len(columns) > 1 else columns[0] for target, columns in groups.items()}
    return {"formula": formulas or None, "group": group or None, "missing": args.missing or "error"}


def _check_method(args: Namespace, method: str) -> None:
    interval = getattr(args, "interval", None)
    if method == POSTERIOR:
        unused = ["gof", "interval"] if interval in CONFIDENCE else ["gof"]
        refuse(args, unused, "with a posterior; add --method ml")
        return
    unused = ["prior", "checkpoint", "sampler", "evidence", *_SCORING, *SAMPLING]
    if args.command == "fit":
        unused.append("save")
    if interval == "hdi":
        unused.append("interval")
    refuse(args, unused, f"with --method {method}, which has no posterior")


def _check_questions(args: Namespace, data: Data, regression: dict[str, Any]) -> None:
    """Refuse, before the work, questions that the covariates or the formulas cannot take."""
    kept, _, group = without_missing(data, covariates=None, **regression)
    design = make_design(kept, regression["formula"], None, group)
    questions = questions_of(args, Inputs.of(design))
    for columns in design.columns if design else ():
        for rows in (questions.covariates, questions.use, questions.test):
            if rows is not None:
                columns.new_rows(as_frame(rows))


def _analyse(args: Namespace, console: Console, executor: Any = None) -> Any:
    """Return the estimate, the fit or the comparison that the options ask for."""
    method: Any = getattr(args, "method", None) or POSTERIOR
    _check_method(args, method)
    stated, regression, data = notation.priors(args.prior), _regression(args), files.load_data(args, console)
    families = _families(args, data)
    several = args.command == "compare" or families == "all" or len(families) > 1
    if several and args.command == "fit":
        raise UsageError("fit takes one family. `bayeslife compare` takes several.")
    if not families:
        usual = PAIRS if isinstance(data, bl.Pairs) else SINGLES
        families = [bl.family(name) for name in (usual if several else usual[:1])]
    if given(args, "predict", "use", "contrast"):
        _check_questions(args, data, regression)
    priors = _by_family(stated, families, bool(args.formula or args.group))
    regression |= given(args, "truncation")
    if method != POSTERIOR and not several:
        return bl.estimate(data, families[0], method, **regression)
    options = regression | given(args, "sampler", *SAMPLING) | {"random_seed": args.seed}
    console.note(
        f"Fitting {'all families' if families == 'all' else listing([f.name for f in families])} to {data}"
    )
    if not several:
        quiet: dict[str, Any] = {"progressbar": False} if args.quiet else {}
        return bl.fit(data, families[0], priors.get(families[0].name), **quiet, **options)
    return bl.compare(
        data,
        families,
        priors,
        bayesian=method == POSTERIOR,
        progressbar=not args.quiet,
        executor=executor,
        checkpoint=args.checkpoint if args.command == "compare" else None,
        **options,
        **given(args, *_SCORING),
    )


def _rank_saved(args: Namespace, first: Any) -> Any:
    """Rank saved fits, each under its file's name."""
    paths = [args.data, *(args.others or ())]
    names = [Path(path).stem for path in paths]
    names = names if len(set(names)) == len(names) else paths
    fits: dict[str, Any] = {}
    for name, result in zip(names, [first, *map(bl.load, paths[1:])]):
        prefix = f"{name}: " if len(paths) > 1 else ""
        fits |= {prefix + key if key else name: fit.public for key, fit in view_of(result).posteriors.items()}
    return bl.compare(fits, **given(args, *_SCORING))


def _reopen(args: Namespace) -> Any:
    """Return a saved result, or the one fit of a saved comparison that ``--family`` names."""
    refuse(args, _SETTLED, _WHEN_SAVED)
    result = bl.load(args.data)
    if args.command == "compare" and given(args, "others", *_SCORING):
        refuse(args, ("families",), "when saved fits are ranked afresh")
        return _rank_saved(args, result)
    if not (families := _families(args, result.data)):
        return result
    fits = [fit.public for fit in view_of(result).posteriors.values()]
    chosen = [fit for fit in fits if [fit.family] == families]
    if not chosen:
        held = listing([fit.family.name for fit in fits]) or "none"
        raise UsageError(f"--family can choose one of the posteriors in {args.data}, which are: {held}.")
    return chosen[0]


def _write_files(view: View, questions: Request, args: Namespace, console: Console) -> None:
    if args.save:
        view.public.save(args.save)
        console.note(f"Saved {args.save}")
    if args.report:
        argv, reopened = ["bayeslife", *args.argv], files.is_saved(args.data)
        if args.seed is None and not reopened and view.seed is not None:
            argv += ["--seed", str(view.seed)]
        options = vars(questions) | {"lives": args.lives, "times": args.at, "command": shlex.join(argv)}
        if view.data is not None and len(view.data) > MOST_ROWS:
            options["data_code"] = f"bl.load({args.data!r}).data" if reopened else files.reading_code(args)
        write_report(view.public, args.report, args.title, **options)
        console.note(f"Wrote {args.report}")


def fit(args: Namespace, console: Console) -> Output:
    """Fit one family or compare several, or reopen a saved result."""
    plain_questions(args)
    if not args.report:
        refuse(args, ("title",), "without --report")
    files.check_outputs(args)
    if files.is_saved(args.data):
        refuse(args, ("prior", "seed", "workers", "checkpoint"), _WHEN_SAVED)
        result = _reopen(args)
    else:
        refuse(args, ("others",), "unless DATA is a saved fit too")
        with pool(getattr(args, "workers", None)) as executor:
            result = _analyse(args, console, executor)
    view = view_of(result)
    questions = questions_of(args, view.inputs)
    if view.lacks_failures and not (args.side or args.interval):
        questions = replace(questions, side="lower")
    is_one_model = view.can_answer and view.leader is view
    if is_one_model and view.inference.interval(questions).method in ("profile", "bootstrap"):
        console.note(f"Working out {questions.interval} intervals")
    output = output_of_result(view, questions, args)
    if not view.can_answer:
        raise ValueError("No family could be ranked; the warnings above give the reasons.")
    output.finish = lambda: _write_files(view, questions, args, console)
    return output


compare = fit


def sensitivity(args: Namespace, console: Console) -> Output:
    """Measure how much the priors matter to a new or a saved result."""
    Request(times=args.at or [], level=args.level)  # refuses bad ones before any work
    files.check_outputs(args)
    saved, grid = files.is_saved(args.data), notation.grid(args.grid or ())
    texts = [*(args.alternative or ()), *(["; ".join(args.prior)] if saved and args.prior else ())]
    alternatives = [notation.priors([text]) for text in texts]
    claim = args.conclusion and notation.conclusion(args.conclusion) | given(args, "probability")
    if not claim:
        refuse(args, ("probability",), "without --conclusion")
    elif not (grid or alternatives or args.widths):
        raise UsageError("--conclusion needs priors to try: --grid, --widths or --alternative.")
    if not saved and args.checkpoint and args.seed is None:
        raise UsageError("--checkpoint needs --seed here, so that a resumed study starts from the same fit.")
    with pool(args.workers) as executor:
        view = view_of(_reopen(args) if saved else _analyse(args, console, executor))
        if not (fits := list(view.posteriors.values())):
            raise ValueError("sensitivity needs posteriors, and this comparison has none.")
        families = [fit.public.family for fit in fits]
        changes = [_by_family(priors, families, fits[0].design is not None) for priors in alternatives]
        study = bl.sensitivity(
            view.public,
            changes if any(view.posteriors) else [change.get(view.name, {}) for change in changes],
            grid=grid,
            widths=args.widths,
            times=args.at,
            level=args.level,
            random_seed=args.seed,
            progressbar=not args.quiet,
            executor=executor,
            checkpoint=args.checkpoint,
        )
        tip = study.tipping_point(**claim) if claim else None
    return output_of_sensitivity(study, tip, view)
