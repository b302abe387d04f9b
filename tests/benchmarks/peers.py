"""What a user would write without bayeslife."""

import numpy as np


def pymc_posterior(time, event, priors, seed, draws=1000, tune=None):
    """BXIIME as a hand-written CustomDist, through pm.sample with nutpie and compute_log_likelihood.

    ``priors`` maps each parameter to the (mu, sigma) of a lognormal law.
    """
    import pymc as pm
    import pytensor.tensor as pt

    def logp(x, alpha, beta, lam):
        t = x / lam
        hazard = t - pt.log1p(t)
        log_odds = hazard + pt.log1mexp(-hazard)
        spent = pt.softplus(beta * log_odds)
        log_rate = (
            pt.log(alpha * beta / lam) + pt.log(t) - pt.log1p(t) + hazard + (beta - 1) * log_odds - spent
        )
        return (log_rate if event is None else event * log_rate) - alpha * spent

    with pm.Model():
        parameters = [pm.LogNormal(name, *numbers) for name, numbers in priors.items()]
        pm.CustomDist("y", *parameters, logp=logp, observed=time)
        options = {} if tune is None else {"tune": tune}
        idata = pm.sample(
            draws, chains=4, nuts_sampler="nutpie", random_seed=seed, progressbar=False, quiet=True, **options
        )
        pm.compute_log_likelihood(idata, progressbar=False)
    return idata


def weibull_estimators():
    """Return functions of (time, event) that give a censored Weibull MLE as (shape, scale)."""
    import lifelines
    import surpyval
    from scipy import stats

    def by_surpyval(time, event):
        scale, shape = surpyval.Weibull.fit(x=time, c=1 - event.astype(int)).params
        return shape, scale

    def by_lifelines(time, event):
        fitter = lifelines.WeibullFitter().fit(time, event)
        return fitter.rho_, fitter.lambda_

    def by_scipy(time, event):  # it gives no standard errors
        shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~event), floc=0)
        return shape, scale

    return {"surpyval": by_surpyval, "lifelines": by_lifelines, "SciPy": by_scipy}


def bxiime_objective(method, x):
    """Return an estimator's objective for a sorted sample, in the logs of (alpha, beta, lam)."""
    n = x.size
    i = np.arange(1, n + 1)

    def objective(u):
        alpha, beta, lam = np.exp(u)
        t = x / lam
        hazard = t - np.log1p(t)
        log_odds = hazard + np.log(-np.expm1(-hazard))
        spent = np.logaddexp(0, beta * log_odds)
        if method == "ml":
            return -np.sum(
                u[0]
                + u[1]
                - u[2]
                + np.log(t / (1 + t))
                + hazard
                + (beta - 1) * log_odds
                - (alpha + 1) * spent
            )
        cdf = -np.expm1(-alpha * spent)
        if method == "mps":
            return -np.mean(np.log(np.diff(cdf, prepend=0, append=1)))
        if method == "ad":
            return -n - np.sum((2 * i - 1) * (np.log(cdf) - alpha * spent[::-1])) / n
        weight = (n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) if method == "wls" else 1
        return np.sum(weight * (cdf - ((i - 0.5) / n if method == "cvm" else i / (n + 1))) ** 2)

    return objective
