"""Doubts about a test of fit or a likelihood-ratio test."""

from . import Flag


def lost_samples(lost: int, replications: int) -> Flag:
    """Flag bootstrap samples that gave no statistic."""
    finding = f"{lost} of {replications} bootstrap samples overflowed or could not be fitted."
    return Flag("bootstrap", finding, lost=lost, replications=replications)


def not_nested(smaller: str, larger: str) -> Flag:
    """Flag two families of which the larger does not contain the smaller."""
    finding = (
        f"The models do not seem to be nested: the larger ({larger}) cannot reproduce the fit of the smaller "
        f"({smaller}). Chi-square does not apply, and a small bootstrap p-value speaks only against the "
        "smaller."
    )
    return Flag("not_nested", finding, "To rank them, use bl.compare.", smaller=smaller, larger=larger)


def irregular_smaller(status: str) -> Flag:
    """Flag a smaller model whose optimum is at a boundary, or is unbounded."""
    finding = (
        f"The smaller model has no regular optimum (its status is {status!r}), so the p-value is only a "
        "rough guide."
    )
    return Flag("smaller", finding, "Test the family that it tends to, or use bl.compare.", status=status)


def unbounded_larger(family: str) -> Flag:
    """Flag a larger model whose likelihood is unbounded."""
    finding = (
        f"The likelihood of {family} is unbounded, so the statistic is that of its best fit without a spike."
    )
    return Flag("unbounded", finding, family=family)
