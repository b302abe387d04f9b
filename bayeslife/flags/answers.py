"""Doubts about one answer, and about the bounds on it."""

from collections.abc import Sequence

from .._spelling import Action, Option
from .._text import listing
from . import Flag, remedy

_USE_A_QUANTILE = "Report its median, a quantile or restricted_mean."
_SIMPLIFY = remedy("Try a simpler family, or {}.", Action("posterior"))


def infinite_mean(quantity: str, share: float | None) -> Flag | None:
    """Some draws of a mean are infinite. An estimate, which has no ``share``, shows that plainly enough."""
    if share is None:
        return None
    finding = (
        f"The {quantity.replace('_', ' ')} is infinite for {100 * share:.3g}% of the draws, so it has no "
        "posterior mean."
    )
    return Flag("infinite", finding, _USE_A_QUANTILE, quantity=quantity, share=share)


def infinite_contrast(quantity: str, share: float | None) -> Flag:
    """What a contrast compares is infinite: in a ``share`` of the draws, or at an estimate."""
    where = "" if share is None else f" for {100 * share:.3g}% of the draws"
    finding = (
        f"The {quantity} is infinite{where}, as a share never fails or the tail is heavy, so differences and "
        "ratios may be undefined."
    )
    return Flag("infinite", finding, "Compare the restricted_mean.", quantity=quantity, share=share)


def infinite_average(share: float) -> Flag:
    """Some draws of an averaged answer are infinite."""
    finding = f"This answer is infinite for {100 * share:.3g}% of the draws, so it has no posterior mean."
    return Flag("infinite", finding, _USE_A_QUANTILE, share=share)


def before_entry(start: float, entry: float) -> Flag:
    """An answer counts from an age long before any unit was watched."""
    finding = (
        f"This answer counts from age {start:g}, but no unit was seen before {entry:.4g}, so the data say "
        "nothing of the failures until then."
    )
    advice = remedy("Ask about those who reach that age: {}.", Option("given", float(f"{entry:.4g}")))
    return Flag("before_entry", finding, advice, start=start, entry=entry)


def mean_stress(means: str) -> Flag:
    """A life-stress model is asked about no conditions."""
    finding = f"This answer is for the mean stress of the test ({means}), and not for a unit in use."
    advice = remedy("Give the conditions with {}.", Action("conditions_of_use"))
    return Flag("mean_stress", finding, advice, means=means)


def held_fixed(names: Sequence[str]) -> Flag:
    """An answer keeps covariates constant that change within the data's lives."""
    finding = f"This answer assumes no change in {listing(names)}, which changes within the data's lives."
    advice = "If it marks a period of time, no unit lives so: compare the hazards in each period."
    return Flag("held_fixed", finding, advice, names=[*names])


def unconverged_average(models: Sequence[str]) -> Flag:
    """An average gives weight to posteriors that have not converged."""
    finding = f"This average rests on {listing(models)}, whose chains have not converged."
    return Flag("not_converged", finding, "Draw more, or leave them out through weights=.", models=[*models])


def disagreement(entry: str, medians: dict[str, float]) -> Flag:
    """Two models that the data cannot tell apart give other answers."""
    (lower, low), (higher, high) = medians.items()
    finding = (
        f"{lower} and {higher} are too close to tell apart, but disagree on the {entry}: their medians are "
        f"{low:.4g} and {high:.4g}."
    )
    advice = "These data do not settle it, so report the averaged interval."
    return Flag("disagreement", finding, advice, entry=entry, medians=medians)


def no_wald_bounds() -> Flag:
    """An estimate lies where Wald's bounds do not exist."""
    finding = "An estimate at the end of its range, such as an infinite mean, has no Wald bounds."
    return Flag("wald", finding, "Use the profile.")


def unsettled_profile(bounds: Sequence[str]) -> Flag:
    """The search for some likelihood-ratio bounds did not converge."""
    finding = (
        f"The profile could not be followed to every bound ({listing(bounds, 4)}). The furthest value known "
        "to fit is given, and the bound may lie beyond it."
    )
    return Flag("profile", finding, _SIMPLIFY, bounds=[*bounds])


def better_fit(gain: float) -> Flag:
    """A profile found a higher likelihood than the estimate's."""
    finding = (
        f"The profile met a fit whose log likelihood is {gain:.3g} above the estimate's, so that is only a "
        "local maximum, perhaps beside a spike, and these bounds are only a rough guide."
    )
    return Flag("better_fit", finding, _SIMPLIFY, gain=gain)


def irregular_bootstrap(irregular: int, replications: int) -> Flag:
    """Enough bootstrap samples have no regular optimum to reach the end of an interval."""
    finding = (
        f"{irregular} of {replications} bootstrap samples have no regular optimum, so an end of an interval "
        "may be only where the search stopped."
    )
    advice = remedy("Prefer {}.", Action("profile"))
    return Flag("bootstrap", finding, advice, irregular=irregular, replications=replications)


def stepped() -> Flag:
    """Flag bounds from slopes on a contrast of whole numbers, which has none."""
    finding = "These quantiles are whole numbers and move in steps, so their bounds are too narrow."
    return Flag("stepped", finding, remedy("Use {} or {}.", Action("bootstrap"), Action("posterior")))
