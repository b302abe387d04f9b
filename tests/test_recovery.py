"""Lives from a known model, observed as in practice, give back that model, true answers and no flag.

NumPy alone draws the lives. Every answer, and everything that is labelled a ratio, must then equal the same
statistic of very many further lives, within the result's own error. A feature joins by a row in `KINDS`,
`WAYS`, `STATISTICS`, `RATIOS` or `TABLE`.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.flags import collected

MANY = 80_000  # lives behind each true value
ERRORS = 4.0  # standard errors by which a result may miss: there are thousands of checks
AGE = 4.0  # for given=; typical lives are near 10
X, W = 0.5, -0.3  # the coefficients of the arm x, and of a second covariate w


# Kinds of model. Each draws a life for every row of a table of units, which has x, w and a group effect u.


def weibull(rng, units, shape=2.0, scale=10.0, hazard=0.0):
    return scale * (rng.exponential(size=len(units)) / np.exp(np.asarray(hazard))) ** (1 / np.asarray(shape))


def effect(units):
    return (X * units.x + W * units.w).to_numpy()


def on_time(rng, units):
    return np.exp(2 + effect(units) + 0.6 * rng.normal(size=len(units)))


def on_hazard(rng, units):
    return weibull(rng, units, hazard=effect(units) + units.u)


def on_odds(rng, units):
    return 10 * np.exp((rng.logistic(size=len(units)) - effect(units)) / 4)


def shape_by_arm(rng, units):
    return weibull(rng, units, shape=1.5 * np.exp(X * units.x), hazard=W * units.x)


def cured(rng, units):
    is_cured = rng.random(len(units)) < special.expit(special.logit(0.2) + X * units.x)
    return np.where(is_cured, np.inf, weibull(rng, units, scale=8, hazard=W * units.x))


def cured_on_time(rng, units):
    return cured(rng, units.assign(x=0)) * np.exp(W * units.x.to_numpy())


def cured_on_both(rng, units):
    """Raise the whole survival of each arm's cure model to a power, which moves its plateau too."""
    share, survival = special.expit(special.logit(0.2) + X * units.x), rng.random(len(units))
    uncured = ((survival ** np.exp(-W * units.x) - share) / (1 - share)).to_numpy()
    return np.where(uncured > 0, 8 * np.sqrt(-np.log(uncured.clip(1e-300))), np.inf)


def mixed(rng, units):
    return np.where(rng.random(len(units)) < 0.3, weibull(rng, units, 2, 3), weibull(rng, units, 4, 14))


def competing(rng, units):
    wear, shock = weibull(rng, units, 3, 12, X * units.x), weibull(rng, units, 1.2, 20, W * units.x)
    return {"time": np.minimum(wear, shock), "cause": np.where(wear < shock, "wear", "shock")}


def in_pieces(rng, units):
    spent = rng.exponential(size=len(units)) / np.exp(effect(units))
    return np.interp(spent, [0, 0.15, 1.05, 201.05], [0, 3, 12, 1012])  # rates 0.05, 0.1 and 0.2


def shocked(rng, units):
    first, second, both = (weibull(rng, units, 1.5, 1, np.log(r) + X * units.x) for r in (0.01, 0.02, 0.015))
    one, two = np.minimum(first, both), np.minimum(second, both)
    return {"time": np.minimum(one, two), 1: one, 2: two, "max": np.maximum(one, two)}


@dataclass(frozen=True)
class Kind:
    family: object
    draw: Callable  # returns times, or columns: "time", and any "cause" or members of a pair
    params: dict
    formula: object = None
    ratios: dict = field(default_factory=dict)  # the label of x's coefficients that are ratios
    group_sd: float = 0.0

    def lives(self, rng, units):
        drawn = self.draw(rng, units)
        return units.join(pd.DataFrame(drawn if isinstance(drawn, dict) else {"time": drawn}, units.index))


WEIBULL, BY_HAZARD = {"alpha": 2, "beta": 10}, {"hazard": "x + w"}
HAZARDS, HAZARD_RATIO = {"hazard~x": X, "hazard~w": W}, {"hazard~x": "hazard ratio"}
CURE = {"cure": 0.2, "alpha": 2}
KINDS = {
    "plain": Kind("Weibull", weibull, WEIBULL),
    "time": Kind("LogNormal", on_time, {"Intercept": 2, "sigma": 0.6, "x": X}, "x + w", {"x": "time ratio"}),
    "hazard": Kind("Weibull", on_hazard, WEIBULL | HAZARDS, BY_HAZARD, HAZARD_RATIO),
    "odds": Kind(
        "LogLogistic",
        on_odds,
        {"alpha": 4, "beta": 10, "odds~x": X},
        {"odds": "x + w"},
        {"odds~x": "odds ratio"},
    ),
    "shape by arm": Kind(
        "Weibull",
        shape_by_arm,
        {"alpha": 1.5, "beta": 10, "alpha~x": X, "hazard~x": W},
        {"hazard": "x", "shape": "x"},
        {"alpha~x": "ratio of alpha"},
    ),
    "cure": Kind(
        g.Cure(bl.Weibull),
        cured,
        CURE | {"beta": 8, "cure~x": X, "uncured_hazard~x": W},
        {"uncured_hazard": "x", "cure": "x"},
        {"cure~x": "odds ratio of cure", "uncured_hazard~x": "uncured hazard ratio"},
    ),
    "cure and time": Kind(g.Cure(bl.Weibull), cured_on_time, CURE | {"x": W}, "x", {"x": "time ratio"}),
    "cure and hazard": Kind(
        g.Cure(bl.Weibull), cured_on_both, CURE | {"cure~x": X, "hazard~x": W}, {"hazard": "x", "cure": "x"}
    ),
    "mixture": Kind(
        g.Mixture([bl.Weibull, bl.Weibull]),
        mixed,
        {"alpha_1": 2, "beta_1": 3, "alpha_2": 4, "beta_2": 14, "weight_1": 0.3},
    ),
    "competing": Kind(
        g.CompetingRisks({"wear": bl.Weibull, "shock": bl.Weibull}),
        competing,
        {"alpha_wear": 3, "beta_wear": 12, "alpha_shock": 1.2, "beta_shock": 20, "hazard_shock~x": W},
        {"hazard": "x"},
        {"hazard_wear~x": "hazard ratio", "hazard_shock~x": "hazard ratio"},
    ),
    "threshold": Kind(
        g.Threshold(bl.Weibull),
        lambda rng, units: 2 + weibull(rng, units, 2.5, 8),
        {"alpha": 2.5, "beta": 8, "threshold": 2},
    ),
    "spline": Kind(bl.spline(knots=[2, 8, 20]), on_hazard, HAZARDS, BY_HAZARD, HAZARD_RATIO),
    "pieces": Kind(
        bl.piecewise([3, 12]),
        in_pieces,
        {"rate_1": 0.05, "rate_2": 0.1, "rate_3": 0.2} | HAZARDS,
        BY_HAZARD,
        HAZARD_RATIO,
    ),
    "groups": Kind("Weibull", on_hazard, WEIBULL | HAZARDS | {"group_sd": 1.0}, BY_HAZARD, HAZARD_RATIO, 1.0),
    "discrete": Kind(
        g.Discrete(bl.Weibull),
        lambda rng, units: np.floor(on_hazard(rng, units)),
        WEIBULL | HAZARDS,
        BY_HAZARD,
    ),
    "pairs": Kind(
        "MOBW",
        shocked,
        {"beta1": 0.01, "beta2": 0.02, "beta3": 0.015, "alpha": 1.5, "hazard~x": X},
        {"hazard": "x"},
        HAZARD_RATIO,
    ),
}


# Ways of observing. Each returns the data, the units of their rows, and any further options of the fit.


def stopped(lives, stop, **columns):
    """Return the lives, censored at ``stop``."""
    if "max" in lives:
        return bl.Pairs(*(np.minimum(lives[j], stop) for j in (1, 2)), *(lives[j] <= stop for j in (1, 2)))
    return bl.Lifetimes(np.minimum(lives.time, stop), lives.time <= stop, cause=lives.get("cause"), **columns)


def complete(kind, rng, lives):
    return stopped(lives, np.inf), lives, {}


def right(kind, rng, lives):
    return stopped(lives, rng.integers(3, 40, len(lives))), lives, {}


def inspected(lives, step):
    lower = lives.time.clip(upper=30) // step * step
    return lives.assign(lower=lower, upper=np.where(lives.time < 30 // step * step, lower + step, np.inf))


def interval(kind, rng, lives):
    lives = inspected(lives, rng.uniform(1, 5, len(lives)))
    return bl.Lifetimes.from_intervals(lives.lower, lives.upper, cause=lives.get("cause")), lives, {}


def counts(kind, rng, lives):
    rows = inspected(lives, 2.0).drop(columns=["time", "site"]).value_counts().reset_index()
    data = bl.Lifetimes.from_intervals(rows.lower, rows.upper, count=rows["count"], cause=rows.get("cause"))
    return data, rows, {}


def late(kind, rng, lives):
    seen = lives.assign(entry=rng.integers(-2, 9, len(lives)).clip(0)).query("time > entry or entry == 0")
    return stopped(seen, seen.entry + 25, entry=seen.entry), seen, {"truncation": "unit"}


def late_together(kind, rng, lives):
    lives = lives.assign(entry=rng.choice([0.0, 6.0], len(lives), p=[0.05, 0.95])[lives.site])
    seen = lives[(lives.time > lives.entry).groupby(lives.site).transform("all")]
    return stopped(seen, 25, entry=seen.entry), seen, {"truncation": "group"}


def cutoff(kind, rng, lives):
    seen = lives.assign(cutoff=rng.uniform(5, 60, len(lives))).query("time <= cutoff")
    return stopped(seen, np.inf, cutoff=seen.cutoff), seen, {}


def changing(kind, rng, lives):
    """Move half of the units that live long enough to the other arm, under whose hazard they go on."""
    change = np.where(rng.random(len(lives)) < 0.5, rng.uniform(1, 9, len(lives)), 30.0)
    first = lives.assign(entry=0.0, stop=change)
    second = first.query("time > stop and stop < 30").eval("x = 1 - x").eval("entry = stop")
    second = second.assign(stop=30.0, time=0.0)
    while (early := second.time <= second.entry).any():
        again = kind.lives(rng, second.loc[early, ["x", "w", "u"]])
        second.loc[early, again.columns] = again
    rows = pd.concat([first, second]).reset_index(names="subject")
    return stopped(rows, rows.stop, entry=rows.entry, subject=rows.subject), rows, {}


WAYS = {
    way.__name__: way for way in (complete, right, interval, counts, late, late_together, cutoff, changing)
}

# For each kind, the ways in which it is observed. A star asks for a posterior in place of an estimate.
TABLE = {
    "plain": "complete right interval counts late cutoff late*",
    "time": "complete interval counts late cutoff",
    "hazard": "right interval counts late cutoff changing changing*",
    "odds": "right counts late cutoff",
    "shape by arm": "complete interval late",
    "cure": "right counts late right*",
    "cure and time": "interval",
    "cure and hazard": "right",
    "mixture": "right counts late",
    "competing": "right counts late cutoff changing",
    "threshold": "complete counts late",
    "spline": "right counts changing",
    "pieces": "interval late changing",
    "groups": "right late late_together changing right*",
    "discrete": "complete right late",
    "pairs": "complete right",
}


# Questions: the statistic of some lives that each must equal, and where it is asked.


def hazard(lives, t, half=0.5):
    """Return the failures for each unit of time at risk near ``t``; of whole numbers, the share that fail."""
    if (lives.time == np.floor(lives.time))[:100].all():
        return (lives.time == t).sum() / (lives.time >= t).sum()
    return (np.abs(lives.time - t) < half).sum() / (lives.time - (t - half)).clip(0, 2 * half).sum()


STATISTICS = {
    "survival": (9.0, lambda lives, t: (lives.time > t).mean()),
    "quantile": (0.3, lambda lives, p: np.quantile(lives.time, p, method="inverted_cdf")),
    "mean": (None, lambda lives, _: lives.time.mean()),
    "restricted_mean": (12.0, lambda lives, t: lives.time.clip(upper=t).mean()),
    "hazard": (7.0, hazard),
    "incidence": (9.0, lambda lives, t: [((lives.time <= t) & (lives.cause == c)).mean() for c in CAUSES]),
}
CAUSES = ("wear", "shock")


def spent(lives, t, cause=None):
    """Return the cumulative hazard at ``t``, of all causes or of one."""
    lives = lives.sort_values("time")
    counted = (lives.time <= t) & (lives.cause == cause if cause in CAUSES else True)
    return (counted / np.arange(len(lives), 0, -1)).sum()


def odds(events):
    return events.mean() / (1 - events.mean())


def shape(lives, _):
    return [1 / np.log(lives.time).std()]  # in proportion to a Weibull law's


def early_and_late(statistic, *where):
    return lambda lives, part: [statistic(lives, at, part) for at in where]


def uncured(statistic):
    return lambda lives, part: statistic(lives[lives.time < np.inf], part)


# What a label claims to be the ratio of, between two arms. Each gets the lives and the part in question.
RATIOS = {
    "time ratio": early_and_late(lambda lives, p, _: np.quantile(lives.time, p, method="lower"), 0.1, 0.6),
    "hazard ratio": early_and_late(spent, 5, 12),
    "odds ratio": early_and_late(lambda lives, t, _: odds(lives.time <= t), 6, 12),
    "uncured hazard ratio": uncured(early_and_late(spent, 5, 12)),
    "odds ratio of cure": lambda lives, _: [odds(lives.time == np.inf)],
    "ratio of alpha": shape,
}


def centre_and_error(answer):
    """Return an estimate's values and standard errors, or those of a posterior's draws, as flat arrays."""
    if isinstance(answer, pd.DataFrame):
        centre, lower, upper = answer.to_numpy(float).T
        with np.errstate(invalid="ignore"):  # an infinite mean has no error
            return centre, np.nan_to_num(upper - lower) / (2 * 1.96)
    draws = np.nan_to_num(answer.to_numpy().reshape(answer.chain.size * answer.draw.size, -1), posinf=0.0)
    return np.ravel(answer.mean(["chain", "draw"])), draws.std(axis=0)


class Trial:
    """One row of the table: a fit, and what it got wrong."""

    def __init__(self, name, way):
        self.kind, self.is_posterior = KINDS[name], way.endswith("*")
        self.rng, self.wrong = np.random.default_rng(zlib.crc32(f"{name} {way}".encode())), []
        kind, rng, size = self.kind, self.rng, 600 if self.is_posterior else 3000
        site = np.arange(size) // (30 if self.is_posterior else 4)
        units = pd.DataFrame({"x": rng.integers(2, size=size), "w": rng.integers(-1, 2, size), "site": site})
        units["u"] = kind.group_sd * rng.normal(size=size)[site]
        data, rows, options = WAYS[way.rstrip("*")](kind, rng, kind.lives(rng, units))
        options |= {"formula": kind.formula, "covariates": rows[["x", "w"]]} if kind.formula else {}
        options |= {"group": {"hazard": rows.site}} if kind.group_sd else {}
        if self.is_posterior:
            self.result, self.options = bl.fit(data, kind.family, draws=500, random_seed=1, **options), {}
        else:
            self.result, self.options = bl.estimate(data, kind.family, **options), {"method": "wald"}
        self.units = rows.drop_duplicates("subject") if "subject" in rows else rows

    def lives(self, among_units=False, **settings):
        """Draw many new lives of the typical group or like the data's units, with some columns set."""
        units = self.units.sample(MANY, replace=True, weights=self.units.get("count"), random_state=self.rng)
        units = units[["x", "w", "u"]].reset_index(drop=True)
        return self.kind.lives(self.rng, units.assign(**({} if among_units else {"w": 1, "u": 0}) | settings))

    def check(self, what, centre, error, truth):
        truth = np.ravel(truth)
        with np.errstate(invalid="ignore"):
            is_right = np.isclose(centre, truth) | (np.abs(centre - truth) <= ERRORS * error)
        if not is_right.all() or (error > 0.5 * np.maximum(np.abs(truth), 1)).any():  # or too vague to tell
            self.wrong.append(f"{what}: {centre} +- {error}, but the lives have {truth}")

    def questions(self, lives, every=1):
        """Yield each question that these lives can answer, with where it is asked and any age reached."""
        asked = list(product((None, AGE), STATISTICS.items()))
        for given, (name, (at, statistic)) in (asked[i] for i in self.rng.permutation(len(asked))[::every]):
            if name != "incidence" or "cause" in lives:
                yield name, at, given, lambda each, s=statistic, at=at, age=given: s(alive(each, age), at)

    def check_parameters(self):
        table = self.result.summary().loc[list(self.kind.params)]
        centre, error = table[["mean", "sd"] if self.is_posterior else ["estimate", "se"]].to_numpy().T
        self.check(list(table.index), centre, error, list(self.kind.params.values()))

    def check_answers(self, lives, **whom):
        for name, at, given, statistic in self.questions(lives):
            ask = getattr(self.result, name)
            answer = ask(*[at] * (at is not None), given=given, **whom, **self.options)
            self.check((name, given, whom), *centre_and_error(answer), statistic(lives))

    def check_contrasts(self):
        arms = [self.lives(among_units=True, x=x) for x in (0, 1)]
        for name, at, given, statistic in self.questions(arms[0], every=2):  # as contrasts cost the most
            is_stepped = name == "quantile" and self.result.family.discrete
            options = {"method": "bootstrap", "replications": 30} if is_stepped else self.options
            answer = self.result.contrast({"x": [0, 1]}, name, at, given=given, **options)
            before, after = (np.array(statistic(lives)) for lives in arms)
            truths = {"value": [before, after]}
            if np.isfinite(before).all():
                truths |= {"difference": after - before, "ratio": after / before}
            for measure, truth in truths.items():
                found = answer[measure] if self.is_posterior else answer.loc[measure]
                centre, error = (column[-np.size(truth) :] for column in centre_and_error(found))
                self.check(("contrast", measure, name, given), centre, error, truth)

    def check_ratios(self, arms):
        table = self.result.ratios()
        table = table[table.index.str.endswith("x") & table["effect"].isin(list(RATIOS))]
        assert table["effect"].to_dict() == self.kind.ratios
        for name, (label, centre, lower, upper) in table.iterrows():
            part = name.removesuffix("~x").partition("_")[2]
            before, after = (np.array(RATIOS[label](lives, part)) for lives in arms)
            self.check(label, np.log(centre), np.log(upper / lower) / (2 * 1.96), np.log(after / before))


def alive(lives, age):
    return lives if age is None else lives[lives.time > age]


@pytest.mark.parametrize(
    ("name", "way"), [(name, way) for name, ways in TABLE.items() for way in ways.split()]
)
def test_a_known_model_is_recovered(name, way):
    with collected() as flags:
        trial = Trial(name, way)
        kind, arms = trial.kind, [trial.lives(x=0), trial.lives(x=1)]
        whom = {"covariates": {"x": 1, "w": 1}} if kind.formula else {}
        trial.check_parameters()
        trial.check_answers(arms[1], **whom)
        for member in (1, 2, "max") if "max" in arms[1] else ():
            trial.check_answers(arms[1].assign(time=arms[1][member]), member=member, **whom)
        if kind.group_sd and trial.is_posterior:
            trial.check_answers(trial.lives(x=1, u=trial.units.u.iloc[0]), group=0, **whom)
        if kind.formula:
            trial.check_ratios(arms)
        if kind.formula and (trial.is_posterior or not kind.group_sd):  # an estimate knows no group's effect
            trial.check_contrasts()
    assert not trial.wrong, "\n".join(trial.wrong)
    # Answers rightly say that they hold a changing covariate fixed, and that a cured unit's life is infinite.
    expected = {"held_fixed": way.startswith("changing"), "infinite": np.isinf(arms[0].time).any()}
    assert {flag.code for flag in flags} == {code for code, is_due in expected.items() if is_due}


def test_bounds_without_width_on_a_contrast_of_whole_numbers_are_flagged():
    estimate = Trial("discrete", "complete").result
    with pytest.warns(bl.TrustWarning, match="method='bootstrap'"):
        estimate.contrast({"x": [0, 1]}, "quantile", 0.3, method="wald")
