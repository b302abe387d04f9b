"""Samples in every way of observing, each with a model that is right for it, or wrong."""

import numpy as np

import bayeslife as bl
from bayeslife import generators as g


def weibull(rng, n, shape=1.5):
    return 100 * rng.weibull(shape, n)


def censored(rng, life, mean=150, **more):
    stop = rng.exponential(mean, life.size)
    return bl.Lifetimes(np.minimum(life, stop), life <= stop, **more)


def rounded(rng, n):
    step, how = rng.choice([1, 10, 25, 50]), rng.choice([np.ceil, np.round, np.floor])
    life = np.maximum(how(weibull(rng, n, rng.choice([0.8, 1.5, 3])) / step), 0.5) * step
    return bl.Lifetimes(np.minimum(life, 200), life <= 200), "Weibull", {}


def few_failures(rng, n):
    life = weibull(rng, n)
    stop = np.sort(life)[max(2, n // 50)]
    return bl.Lifetimes(np.minimum(life, stop), life <= stop), "Weibull", {}


def late_entry(rng, n):
    entry = rng.uniform(0, 100, n)
    life = 100 * ((entry / 100) ** 1.5 + rng.exponential(size=n)) ** (1 / 1.5)
    return bl.Lifetimes(np.minimum(life, entry + 80), life <= entry + 80, entry), "Weibull", {}


def cutoff(rng, n):
    limit = rng.uniform(100, 300, n)
    life = 100 * (-np.log1p(rng.random(n) * np.expm1(-((limit / 100) ** 1.5)))) ** (1 / 1.5)
    return bl.Lifetimes(life, cutoff=limit), "Weibull", {}


def readouts(rng, n):
    ends = np.array([0, 25, 50, 100, 200, np.inf])
    count = np.histogram(weibull(rng, n), ends)[0]
    return bl.Lifetimes.from_intervals(ends[:-1], ends[1:], count=count), "Weibull", {}


def intervals(rng, n):
    life, phase = weibull(rng, n), rng.uniform(0, 60, n)
    upper = phase + 60 * np.ceil((life - phase) / 60)
    return bl.Lifetimes.from_intervals(np.maximum(upper - 60, 0), upper), "Weibull", {}


def inspected_once(rng, life):
    age = rng.uniform(5, 300, life.size)
    return bl.Lifetimes.from_intervals(np.where(life <= age, 0, age), np.where(life <= age, age, np.inf))


def stresses(rng, n):
    volts = np.resize([2.0, 4.0, 8.0], n)
    data = censored(rng, weibull(rng, n, 3) * (4 / volts) ** 3, 1000)
    return data, "Weibull", {"formula": "np.log(volts)", "covariates": {"volts": volts}}


def regression(rng, n):
    table = {"x": rng.normal(size=n), "arm": np.resize(["a", "b"], n), "sex": rng.permutation(n) % 2}
    life = rng.lognormal(4 + 0.5 * table["x"] + (table["arm"] == "b"), 0.7)
    formula = "x + arm + sex" if n > 10 else "x"
    return censored(rng, life, 400), "LogNormal", {"formula": formula, "covariates": table}


def subjects(rng, n):
    """The hazard doubles at a time that is each subject's own."""
    change, life = rng.uniform(10, 100, n), rng.exponential(100, n)
    later = life > change
    time = np.append(np.minimum(life, change), (change + (life - change) / 2)[later])
    after = np.arange(time.size) >= n
    entry, subject = np.append(np.zeros(n), change[later]), np.append(np.arange(n), np.flatnonzero(later))
    data = bl.Lifetimes(time, np.append(~later, later[later]), entry, subject=subject)
    return data, "Exponential", {"formula": {"hazard": "after"}, "covariates": {"after": 1.0 * after}}


def frailty(rng, n):
    site = np.arange(n) // 4
    life = weibull(rng, n) * rng.lognormal(0, 0.6, n)[site]
    return censored(rng, life, 300), "Weibull", {"group": site}


def causes(rng, n):
    lives = np.array([weibull(rng, n, 0.8), weibull(rng, n, 3)])
    cause = np.where(rng.random(n) < 0.1, None, np.array(["shock", "wear"])[lives.argmin(axis=0)])
    family = g.CompetingRisks({"shock": bl.Weibull, "wear": bl.Weibull})
    return censored(rng, lives.min(axis=0), cause=cause), family, {}


def pairs(rng, n):
    own, stop = rng.exponential(100, (3, n)), rng.exponential(200, n)
    first, second = np.minimum(own[:2], own[2])
    data = bl.Pairs(np.minimum(first, stop), np.minimum(second, stop), first <= stop, second <= stop)
    return data, g.ShockMinimum(bl.Exponential), {}


def cured(rng, n, share=0.4):
    return np.where(rng.random(n) < share, np.inf, weibull(rng, n))


SOUND = {
    "complete": lambda rng, n: (weibull(rng, n), "Weibull", {}),
    "one parameter": lambda rng, n: (censored(rng, weibull(rng, n, 1)), "Exponential", {}),
    "log-logistic": lambda rng, n: (censored(rng, np.exp(rng.logistic(4, 0.5, n))), "LogLogistic", {}),
    "gamma": lambda rng, n: (censored(rng, rng.gamma(3, 30, n)), "Gamma", {}),
    "cure": lambda rng, n: (censored(rng, cured(rng, n), 500), g.Cure(bl.Weibull), {}),
    "real line": lambda rng, n: (rng.normal(0, 2, n), "Normal", {}),
    "discrete": lambda rng, n: (np.floor(weibull(rng, n) / 30), g.Discrete(bl.Weibull), {}),
    "least squares": lambda rng, n: (weibull(rng, n), "Weibull", {"method": "ls"}),
    "inspected once": lambda rng, n: (inspected_once(rng, weibull(rng, n)), "Weibull", {}),
}
for way in (rounded, few_failures, late_entry, cutoff, readouts, intervals):
    SOUND[way.__name__.replace("_", " ")] = way
SOUND |= {model.__name__: model for model in (stresses, regression, subjects, frailty, causes, pairs)}


def crossing_arms(rng, n):
    arm = np.resize(["a", "b"], n)
    data = censored(rng, weibull(rng, n, np.where(arm == "a", 0.8, 2.5)), 400)
    return data, "Weibull", {"formula": {"hazard": "arm"}, "covariates": {"arm": arm}}


def curved_effect(rng, n):
    table = {"arm": np.arange(n) % 2, "x": rng.normal(size=n)}
    data = censored(rng, weibull(rng, n) * np.exp(-np.abs(table["x"])), 400)
    return data, "Weibull", {"formula": "arm + x", "covariates": table}


def interaction(rng, n):
    a, b = rng.integers(2, size=(2, n))
    return (
        weibull(rng, n) * np.where(a == b, 1, 2),
        "Weibull",
        {"formula": "a + b", "covariates": {"a": a, "b": b}},
    )


def unequal_members(rng, n):
    return bl.Pairs(weibull(rng, n, 1), weibull(rng, n, 3)), g.ShockMinimum(bl.Exponential), {}


def wear_taken_for_chance(rng, n):
    """The hazards add up to a constant, so only the causes show that they change."""
    life = rng.exponential(100, n)
    data = bl.Lifetimes(life, cause=np.where(rng.exponential(100, n) > life, "shock", "wear"))
    return data, g.CompetingRisks({"shock": bl.Exponential, "wear": bl.Exponential}), {}


def fitted_by(family, make):
    return lambda rng, n: (make(rng, n)[0], family, {})


WRONG = {
    "tail": (lambda rng, n: (rng.lognormal(4, 1, n), "Weibull", {}), "failures"),
    "plateau": (lambda rng, n: (censored(rng, cured(rng, n), 500), "Weibull", {}), "g.Cure"),
    "inspected once": (
        lambda rng, n: (inspected_once(rng, weibull(rng, n, 3)), "Exponential", {}),
        "expects",
    ),
    "real line": (lambda rng, n: (rng.gumbel(0, 2, n), "Normal", {}), "failures"),
    "discrete": (fitted_by(g.Discrete(bl.Exponential), SOUND["discrete"]), "failures"),
    "cutoff": (fitted_by("Exponential", cutoff), "failures"),
    "late entry": (fitted_by(bl.Weibull.fix(shape=0.7), late_entry), "failures"),
    "readouts": (fitted_by("Exponential", readouts), "failures"),
    "intervals": (fitted_by("Exponential", intervals), "failures"),
    "subjects": (fitted_by(bl.Weibull.fix(shape=2), subjects), "failures"),
    "crossing arms": (crossing_arms, "at arm = "),
    "curved effect": (curved_effect, "at x = "),
    "interaction": (interaction, ", b = "),
    "pairs": (unequal_members, "member 2"),
    "causes": (wear_taken_for_chance, "failures from"),
}
