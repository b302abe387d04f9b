"""The commands that fit no model to data. ``_COMMANDS`` in arguments.py says what each does."""

from argparse import Namespace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayeslife as bl

from .._text import percent
from ..report.questions import Request
from . import notation
from .arguments import POSTERIOR
from .files import check_outputs, load_data
from .messages import Console
from .options import UsageError, given, refuse
from .output import Output
from .workers import pool


def _law(args: Namespace) -> bl.Law | bl.PairLaw:
    if (args.law is None) == (args.family is None):
        raise UsageError(f"Give one law, as in: bayeslife {args.command} 'Weibull(alpha=2,beta=10)'.")
    return notation.law(args.family if args.law is None else args.law, args.params or [])


def _about(law: bl.Law | bl.PairLaw) -> dict[str, Any]:
    return {"family": law.family.name, "params": {name: float(v) for name, v in law.params.items()}}


def _left_aligned(table: pd.DataFrame) -> pd.DataFrame:
    """Pad text on the right, since pandas aligns every column to the right."""
    padded = {}
    for name, column in table.astype(str).items():
        width = max(column.str.len().max(), len(name))
        padded[name.ljust(width)] = column.str.ljust(width)
    return pd.DataFrame(padded).rename_axis(None)


def simulate(args: Namespace, console: Console) -> Output:
    from ..studies.simulation.simulate import main_measures

    law, methods, priors = _law(args), args.methods or ["ml"], notation.priors(args.prior)
    if POSTERIOR not in methods:
        refuse(args, ("prior", "draws", "chains"), "without --methods posterior")
    if not law.params:
        raise UsageError(f"{law.family.name} has no parameters to estimate.")
    if others := [family for family in priors if family is not None and family != law.family]:
        raise UsageError(f"There is a prior for {others[0].name}, but the family is {law.family.name}.")
    check_outputs(args)
    with pool(args.workers) as executor:
        study = bl.simulate(
            law,
            args.sizes or [20, 50, 100],
            args.replications,
            methods,
            priors=priors.get(None, {}) | priors.get(law.family, {}),
            random_seed=args.seed,
            progressbar=not args.quiet,
            executor=executor,
            censoring=args.censoring and notation.censoring(args.censoring),
            **given(args, "level", "interval", "search", "draws", "chains", "checkpoint"),
        )
    shown = [study._parts().title, main_measures(study.table), f"Seed {study.random_seed}."]
    record = _about(law) | {"level": study.level, "seed": study.random_seed, "table": study.table}
    return Output(shown, record | {"flags": study.flags}, study.table)


def extremes(args: Namespace, _: Console) -> Output:
    law = _law(args)
    if isinstance(law, bl.PairLaw):
        raise UsageError(f"{law.family.name} describes pairs; extremes needs a law of single lifetimes.")
    table = bl.extreme_table(law, **given(args, "sizes", "probabilities", "extreme"))
    record = _about(law) | {"extreme": args.extreme, "table": table.stack().rename("quantile").to_frame()}
    which = "smallest" if args.extreme == "min" else "largest"
    title = f"The {which} of n lifetimes from {law!r} is at most this, with probability p"
    shown = table.map("{:.6g}".format).rename(columns="{:g}".format)
    return Output([title, shown], record, table)


def weibayes(args: Namespace, console: Console) -> Output:
    asked = Request(args.lives or [10, 50], args.at or [], level=args.level)
    data = load_data(args, console)
    law = bl.weibayes(data, bl.Weibull.fix(alpha=args.shape), args.level)
    bounds = {"scale": law.params["beta"]}
    bounds |= {f"B{life:g}": law.ppf(share) for life, share in zip(asked.lives, asked.shares)}
    bounds |= {f"S({time:g})": law.sf(time) for time in asked.times}
    table = pd.DataFrame({"at_least": bounds}).rename_axis("quantity")
    title = (
        f"Lower bounds at {percent(args.level)} confidence, for a Weibull shape of {args.shape:g}, on {data}"
    )
    record = {"shape": args.shape, "level": args.level, "unit": data.unit, "bounds": table}
    return Output([title, table.rename_axis(None)], record, table)


def plan(args: Namespace, console: Console) -> Output:
    lives, failures = args.lives or [1.0], args.failures or [0]
    if args.shape is None and lives != [1.0]:
        raise UsageError("A test of other than one design life needs the Weibull --shape.")
    units = partial(bl.sample_size, args.reliability, args.confidence, args.shape or 1.0)
    rows = [(length, allowed, units(length, allowed)) for length, allowed in product(lives, failures)]
    table = pd.DataFrame(rows, columns=["lives", "failures", "units"]).set_index(["lives", "failures"])
    title = (
        f"Units that show a reliability of {args.reliability:g} with {percent(args.confidence)} confidence"
    )
    record = {"reliability": args.reliability, "confidence": args.confidence, "shape": args.shape}
    return Output([title, table], record | {"table": table}, table)


def families(_: Namespace, __: Console) -> Output:
    table = bl.families()
    shown = table.set_index("name")[["parameters", "kind", "support", "source"]]
    shown.insert(3, "scale", np.where(table["has_scale"], "yes", "no"))
    note = "A fit of a family without a scale depends on the unit of time; 'Scaled(NAME)' adds one."
    return Output([_left_aligned(shown), note], table, table)


def datasets(args: Namespace, _: Console) -> Output:
    if args.name is None:
        table = bl.datasets.table()
        shown = _left_aligned(table.set_index("name")[["rows", "unit", "description"]])
        return Output([shown, "`bayeslife datasets NAME` prints one, with its source."], table, table)
    data = bl.datasets.load(args.name)
    columns = ["time1", "time2"] if isinstance(data, bl.Pairs) else ["time"]
    table = pd.DataFrame(np.asarray(data), columns=columns)
    values = "  ".join(",".join(f"{time:g}" for time in row) for row in table.itertuples(index=False))
    title = f"{data.name}: {data}, in {data.unit}" if data.unit else f"{data.name}: {data}"
    record = {"name": data.name, "unit": data.unit, "source": data.source, "table": table}
    return Output([title, f"Source: {data.source}", bl.describe(data), values], record, table)
