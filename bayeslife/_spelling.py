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
    "posterior": "bl.fit",
    "sensitivity": "bl.sensitivity(fit)",
    "families": "bl.families()",
    "weibayes": "bl.weibayes",
    "weibayes_example": "bl.weibayes(data, bl.Weibull.fix(alpha=2))",
    "spline": "bl.spline",
    "scaled": "g.Scaled({!r})",
    "scaled_any": "g.Scaled(family)",
    "scaled_pair": "Build it on g.Scaled(...) to add one.",
    "discrete": "g.Discrete",
    "profile_intervals": "confint(method='profile')",
    "profile": "method='profile'",
    "exact_loo": "fit.loo(exact=True)",
    "loo_by": "fit.loo(by={!r})",
    "on_target": "{}={{{!r}: ...}}",
    "group_column": 'group="{}"',
    "truncated_prior": "pm.Truncated.dist",
    "pair_resolution": "Pairs(..., resolution=step)",
    "give_pairs": "give bl.Pairs(time1, time2) or an array of shape (n, 2)",
    "one_member": "pairs.member(1)",
    "give_covariates": "covariates=, a table with one row per lifetime",
    "list_failed": "failed=[...]",
    "warnings_say": "result.warnings says",
    "see_plot": ": est.plot()",
    "target_accept": "target_accept",
    "random_seed": "random_seed",
}
"""How Python spells each action. ``cli/messages.py`` has the same table for the command line."""


def in_python(step: Step) -> str:
    """Spell a step as Python code."""
    if isinstance(step, Action):
        return ACTIONS[step.name].format(*step.words)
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
