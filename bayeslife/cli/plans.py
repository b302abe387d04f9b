"""The commands for tests with few failures: weibayes and plan."""

from argparse import Namespace
from itertools import product

import pandas as pd

import bayeslife as bl

from ..report.questions import Questions
from . import files
from .messages import Console
from .output import Output
from .values import UsageError


def weibayes(args: Namespace, console: Console) -> Output:
    """Bound the scale, lives and survival from below, for a known Weibull shape."""
    asked, data = (
        Questions(args.lives or [10, 50], args.at or [], level=args.level),
        files.load_data(args, console),
    )
    law = bl.weibayes(data, bl.Weibull.fix(alpha=args.shape), args.level)
    bounds = {"scale": law.params["beta"]}
    bounds |= {f"B{life:g}": law.ppf(share) for life, share in zip(asked.lives, asked.shares)}
    bounds |= {f"S({time:g})": law.sf(time) for time in asked.times}
    table = pd.DataFrame({"at_least": bounds}).rename_axis("quantity")
    title = (
        f"Lower bounds at {100 * args.level:g}% confidence, for a Weibull shape of {args.shape:g}, on {data}"
    )
    record = {"shape": args.shape, "level": args.level, "unit": data.unit, "bounds": table}
    return Output([title, table.rename_axis(None)], record, table)


def plan(args: Namespace, console: Console) -> Output:
    """Tabulate the units that a demonstration test needs."""
    lives, failures = args.lives or [1.0], args.failures or [0]
    if args.shape is None and lives != [1.0]:
        raise UsageError("A test of other than one design life needs the Weibull --shape.")
    rows = [
        (
            length,
            allowed,
            bl.sample_size(args.reliability, args.confidence, args.shape or 1.0, length, allowed),
        )
        for length, allowed in product(lives, failures)
    ]
    table = pd.DataFrame(rows, columns=["lives", "failures", "units"]).set_index(["lives", "failures"])
    title = (
        f"Units that show a reliability of {args.reliability:g} with {100 * args.confidence:g}% confidence"
    )
    record = {
        "reliability": args.reliability,
        "confidence": args.confidence,
        "shape": args.shape,
        "table": table,
    }
    return Output([title, table], record, table)
