"""Doubts about a comparison, a sensitivity study, a simulation or a calibration."""

from collections.abc import Mapping, Sequence

from .._errors import NoMaximumError
from .._text import listing
from . import Flag, Flags


def no_result(code: str, error: Exception) -> Flag:
    """An error left a model without a result. If its message is a flag, the facts and the remedy are kept."""
    if error.args and isinstance(cause := error.args[0], Flag):
        return Flag(code, cause.finding, cause.remedy, **cause.facts)
    is_explained = isinstance(error, ValueError | NoMaximumError)
    return Flag(code, str(error) if is_explained else f"{type(error).__name__}: {error}")


def doubtful_models(doubts: Mapping[str, Flags]) -> Flag:
    """Some models of a comparison have flags of their own."""
    named = [f"{name} ({', '.join(flags)})" for name, flags in doubts.items()]
    advice = "Print the comparison, or read its .warnings, for what to do."
    return Flag("compare", f"Some results are doubtful: {listing(named)}.", advice, models=[*doubts])


def fixed_width(model: str, parameters: Sequence[str]) -> Flag:
    """Some priors were left as they are when the others were widened."""
    finding = (
        f"The prior of {listing(parameters)} in {model} is a PyMC graph that cannot be widened, so its "
        "Bayes factor may move more than is shown."
    )
    advice = "Try others with bl.sensitivity(result, priors=)."
    return Flag("fixed_width", finding, advice, model=model, parameters=[*parameters])


def failed_refits(reasons: Mapping[str, Flag]) -> Flag:
    """Some posteriors under other priors could not be sampled."""
    named = [f"{name} ({reason.spelled()})" for name, reason in reasons.items()]
    return Flag("failed", f"Some refits failed: {listing(named)}", refits=[*reasons])


def unconverged_refits(refits: Sequence[str]) -> Flag:
    """Some posteriors of a sensitivity study have not converged."""
    finding = f"These have not converged, so their moves may be noise: {listing(refits)}."
    return Flag("not_converged", finding, "Use more draws.", refits=[*refits])


def failed_replications(failed: int, replications: int, method: str, n: int) -> Flag:
    """Some replications gave no estimate. The facts are those of the worst method and size."""
    finding = (
        f"Some replications had no regular optimum or no reliable Bayes estimate, at worst {failed} of "
        f"{replications} ({method}, n = {n})."
    )
    advice = "The column `failed` counts them, and the other columns describe only the rest."
    return Flag("failed", finding, advice, failed=failed, replications=replications, method=method, n=n)


def not_calibrated(family: str, quantities: Sequence[str]) -> Flag:
    """The true values do not rank uniformly among the posterior draws."""
    finding = (
        f"The ranks of {listing(quantities)} are not uniform, so the posterior of {family} is wrong for "
        "these data."
    )
    advice = "Check the likelihood against the simulator, and try more draws."
    return Flag("not_calibrated", finding, advice, family=family, quantities=[*quantities])


def skipped_replications(skipped: int, replications: int) -> Flag:
    """Many samples of a calibration could not be represented or fitted."""
    finding = f"{skipped} of {replications} replications were skipped, mostly as times overflow."
    return Flag("skipped", finding, "Use narrower priors.", skipped=skipped, replications=replications)
