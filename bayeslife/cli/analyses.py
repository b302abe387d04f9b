"""The commands that analyse data: fit, compare and sensitivity."""

import shlex
import sys
from argparse import Namespace
from typing import Any

import pandas as pd

import bayeslife as bl

from .._text import listing, suggest
from ..bayes.priors.elicitation import life_share
from ..distributions.catalogue import STANDARD
from ..likelihood.designs import make_design
from ..report.lives import check_questions, is_comparison
from . import files, notation, presentation
from .arguments import PAIRS, POSTERIOR, READING, SAMPLING, SINGLES, UsageError, given, refuse
from .messages import Console
from .output import Output
from .workers import pool

_SETTLED = (*READING, *SAMPLING, "rescale", "method", "formula", "group", "interval", "gof")
_WHEN_SAVED = "with a saved result, whose data and model are settled"


def _families(args: Namespace) -> Any:
    """Return the families that were named, which may be none, or "all"."""
    names = [name for text in args.families or () for name in notation.split(text)]
    if args.families and not names:
        raise UsageError("--family needs a name. `bayeslife families` lists them.")
    if "all" in map(str.lower, names):
        if len(names) > 1:
            raise UsageError("Give either `all` or a list of families.")
        return "all"
    groups = (STANDARD if name.lower() == "standard" else [notation.family(name)] for name in names)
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
        having = [f.name for f in families if key in f.parameter_names or (life_share(key) and f.has_scale)]
        if not having and not designed and len(families) > 1:
            known = dict.fromkeys(name for family in families for name in family.parameter_names)
            raise UsageError(f"None of {listing(names)} has a parameter {key!r}.{suggest(key, known)}")
        for name in having or names:  # a coefficient belongs to all, and the library refuses a wrong name
            result[name][key] = prior
    return {f.name: own for f in families if (own := result[f.name] | priors.get(f, {}))}


def _units(args: Namespace, design: Any) -> pd.DataFrame | None:
    """Return the covariates that ``--predict`` gives, typed like the columns of the data."""
    if not args.predict:
        return None
    if not (design and design.formula):
        raise UsageError("--predict needs a --formula.")
    columns, rows = {str(name): column for name, column in design.frame.items()}, []
    for text in args.predict:
        row = {
            key.strip(): value.strip()
            for key, _, value in (part.partition("=") for part in notation.split(text))
        }
        if row.keys() != columns.keys():
            raise UsageError(f"--predict {text!r} must read {','.join(f'{name}=VALUE' for name in columns)}.")
        rows.append(row)
    frame = pd.DataFrame(rows)
    for name, column in columns.items():
        levels = {str(level): level for level in column.unique()}
        if column.dtype.kind in "fiu":
            frame[name] = pd.to_numeric(frame[name], errors="coerce")
        else:
            frame[name] = frame[name].map(levels)
        if frame[name].isna().any():
            wanted = "a number" if column.dtype.kind in "fiu" else f"one of {listing(list(levels), 20)}"
            raise UsageError(f"In --predict, {name} must be {wanted}.")
    for part in design.columns:
        part.new_rows(frame)
    return frame


def _analyse(args: Namespace, console: Console, executor: Any = None) -> Any:
    """Return the estimate, the fit or the comparison that the options ask for."""
    method = getattr(args, "method", None) or POSTERIOR
    if method == POSTERIOR:
        refuse(args, ("interval", "gof"), "with a posterior; add --method ml")
    else:
        unused = ("prior", "group", "checkpoint", *SAMPLING, *["save"] * (args.command == "fit"))
        refuse(args, unused, f"with --method {method}, which has no posterior")
    families, priors = _families(args), notation.priors(args.prior)
    several = args.command == "compare" or families == "all" or len(families) > 1
    if several and args.command == "fit":
        raise UsageError("fit takes one family. `bayeslife compare` takes several.")
    data = files.load_data(args, console)
    if not families:
        usual = PAIRS if isinstance(data, bl.Pairs) else SINGLES
        families = [bl.family(name) for name in usual[: None if several else 1]]
    if getattr(args, "predict", None):
        _units(args, make_design(data, args.formula, None))
    priors = _by_family(priors, families, bool(args.formula or args.group))
    names = "all families" if families == "all" else listing([family.name for family in families])
    if method != POSTERIOR and not several:
        return bl.estimate(data, families[0], method, formula=args.formula)
    options = given(args, "formula", "group", *SAMPLING) | {"random_seed": args.seed}
    wait = " (each model first compiles for some seconds)" * (method == POSTERIOR)
    console.note(f"Fitting {names} to {data}{wait}")
    if not several:
        live = not args.quiet and sys.stderr.isatty()
        return bl.fit(data, families[0], priors.get(families[0].name), progressbar=live, **options)
    return bl.compare(
        data,
        families,
        priors,
        bayesian=method == POSTERIOR,
        progressbar=not args.quiet,
        executor=executor,
        checkpoint=args.checkpoint if args.command == "compare" else None,
        **options,
    )


def _reopen(args: Namespace) -> Any:
    """Return a saved result, or the one fit of a saved comparison that ``--family`` names."""
    refuse(args, _SETTLED, _WHEN_SAVED)
    families, result = _families(args), bl.load(args.data)
    if not families:
        return result
    fits = list(result.fits.values()) if is_comparison(result) else [result]
    chosen = [fit for fit in fits if [fit.family] == families]
    if not chosen:
        held = listing([fit.family.name for fit in fits]) or "none"
        raise UsageError(f"--family can choose one of the posteriors in {args.data}, which are: {held}.")
    return chosen[0]


def _write_files(result: Any, covariates: Any, args: Namespace, console: Console) -> None:
    if args.save:
        result.save(args.save)
        console.note(f"Saved {args.save}")
    if args.report:
        from ..report import write_report
        from ..report.script import MOST_ROWS

        argv, reopened = ["bayeslife", *args.argv], files.is_saved(args.data)
        if args.seed is None and not reopened and args.method in (None, POSTERIOR):
            argv += ["--seed", str(result.random_seed)]
        options = {
            "lives": args.lives,
            "times": args.at,
            "covariates": covariates,
            "command": shlex.join(argv),
        }
        if len(result.data) > MOST_ROWS:
            options["data_code"] = f"bl.load({args.data!r}).data" if reopened else files.reading_code(args)
        write_report(result, args.report, args.title, level=args.level, **options)
        console.note(f"Wrote {args.report}")


def fit(args: Namespace, console: Console) -> Output:
    """Fit one family or compare several, or reopen a saved result."""
    check_questions(args.lives or [], args.at or [], args.level)
    if not args.report:
        refuse(args, ("title",), "without --report")
    files.check_outputs(args)
    if files.is_saved(args.data):
        refuse(args, ("prior", "seed", "workers", "checkpoint"), _WHEN_SAVED)
        result = _reopen(args)
    else:
        with pool(getattr(args, "workers", None)) as executor:
            result = _analyse(args, console, executor)
    covariates = _units(args, result._design if is_comparison(result) else result._likelihood.design)
    output = presentation.of_result(result, covariates, args, console)
    if is_comparison(result) and result.best is None:
        raise ValueError("No family could be ranked; the warnings above give the reasons.")
    output.finish = lambda: _write_files(result, covariates, args, console)
    return output


compare = fit


def sensitivity(args: Namespace, console: Console) -> Output:
    """Measure how much the priors matter to a new or a saved result."""
    check_questions([], args.at or [], args.level)
    files.check_outputs(args)
    saved, grid = files.is_saved(args.data), notation.grid(args.grid or ())
    texts = [*(args.alternative or ()), *(["; ".join(args.prior)] if saved and args.prior else ())]
    alternatives = [notation.priors([text]) for text in texts]
    if not saved and args.checkpoint and args.seed is None:
        raise UsageError("--checkpoint needs --seed here, so that a resumed study starts from the same fit.")
    with pool(args.workers) as executor:
        result = _reopen(args) if saved else _analyse(args, console, executor)
        several = is_comparison(result)
        fits = list(result.fits.values()) if several else [result]
        if not fits:
            raise ValueError("sensitivity needs posteriors, and this comparison has none.")
        families, designed = [fit.family for fit in fits], fits[0]._likelihood.design is not None
        changes = [_by_family(priors, families, designed) for priors in alternatives]
        study = bl.sensitivity(
            result,
            changes if several else [change.get(result.family.name, {}) for change in changes],
            grid=grid,
            times=args.at,
            level=args.level,
            random_seed=args.seed,
            progressbar=not args.quiet,
            executor=executor,
            checkpoint=args.checkpoint,
        )
    return presentation.of_sensitivity(study, result, console)
