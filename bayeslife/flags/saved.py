"""What a saved file could not keep."""

from . import Flag


def lost_priors(names: list[str]) -> Flag:
    """Flag the parameters whose priors are arbitrary PyMC graphs."""
    finding = f"The prior of {', '.join(names)} is a PyMC graph that a file cannot hold."
    advice = "Its name and its log density at the draws are saved; to refit after loading, give it again."
    return Flag("prior", finding, advice, parameters=names)
