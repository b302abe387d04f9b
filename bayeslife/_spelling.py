"""What a message tells a user to type, spelled for the front end that shows it.

A message never holds ``failed=2`` or ``bl.fit`` as text. It holds ``Option("failed", 2)`` or
``Action("posterior")``, which Python spells so, and the command line as ``--failed 2`` or
``--method posterior``.

In an f-string a step is spelled at once. So text that is saved, or shown in a report, is either built when it
is asked for or kept as a `Flag`. An error that a comparison records as a family's failure takes a `Flag` as
its message.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Option:
    """A keyword argument, and perhaps a value for it: ``draws=`` or ``failed=2``."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return _SPELLER.get()(self)


@dataclass(frozen=True, init=False)
class Action:
    """Anything else that a user can do: a key of `ACTIONS`, and the words that fill its gaps."""

    name: str
    words: tuple[str, ...]

    def __init__(self, name: str, *words: str) -> None:
        vars(self).update(name=name, words=words)

    def __str__(self) -> str:
        return _SPELLER.get()(self)


type Step = Option | Action
type Speller = Callable[[Step], str]

ACTIONS = {
    "posterior": ("bl.fit", "--method posterior"),
    "sensitivity": ("bl.sensitivity(fit)", "`bayeslife sensitivity`"),
    "compare": ("bl.compare", "`bayeslife compare`"),
    "cure": ("g.Cure(family)", "--family 'Cure(FAMILY)'"),
    "families": ("bl.families()", "`bayeslife families`"),
    "weibayes": ("bl.weibayes", "`bayeslife weibayes`"),
    "weibayes_example": ("bl.weibayes(data, bl.Weibull.fix(alpha=2))", "`bayeslife weibayes`"),
    "spline": ("bl.spline", "--family 'spline(df=3)'"),
    "scaled": ("g.Scaled({!r})", "--family 'Scaled({})'"),
    "scaled_any": ("g.Scaled(family)", "Scaled(FAMILY)"),
    "scaled_pair": ("Build it on g.Scaled(...) to add one.", "--rescale changes the unit."),
    "contrast": ("contrast()", "--contrast"),
    "discrete": ("g.Discrete", "Discrete(FAMILY)"),
    "profile_intervals": ("confint(method='profile')", "--interval profile"),
    "profile": ("method='profile'", "--interval profile"),
    "bootstrap": ("method='bootstrap'", "--interval bootstrap"),
    "exact_loo": ("fit.loo(exact=True)", "--exact"),
    "loo_by": ("fit.loo(by={!r})", "--by {}"),
    "on_target": ("{}={{{!r}: ...}}", "--{} '{} ~ ...'"),
    "group_column": ('group="{}"', "--group {}"),
    "truncated_prior": ("pm.Truncated.dist", "Truncated(LAW, lower=A, upper=B)"),
    "pair_resolution": ("Pairs(..., resolution=step)", "--resolution STEP"),
    "give_pairs": ("give bl.Pairs(time1, time2) or an array of shape (n, 2)", "give --time1 and --time2"),
    "one_member": ("pairs.member(1)", "name its column with --time"),
    "give_covariates": (
        "covariates=, a table with one row per lifetime",
        "a file with columns of covariates",
    ),
    "list_failed": ("failed=[...]", "--failed A,B,..."),
    "warnings_say": ("result.warnings says", "the warnings say"),
    "see_plot": (": est.plot()", ", in a --report"),
    "conditions_of_use": ("covariates=", "--use"),
    "target_accept": ("target_accept", "--target-accept"),
    "random_seed": ("random_seed", "--seed"),
}
"""How each action is spelled: in Python, and on the command line."""


def in_python(step: Step) -> str:
    """Spell a step as Python code."""
    if isinstance(step, Action):
        python, _ = ACTIONS[step.name]
        return python.format(*step.words)
    return f"{step.name}=" if step.value is None else f"{step.name}={step.value!r}"


_SPELLER: ContextVar[Speller] = ContextVar("speller", default=in_python)


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """Have ``speller`` spell every step that this thread turns into text."""
    token = _SPELLER.set(speller)
    try:
        yield
    finally:
        _SPELLER.reset(token)
