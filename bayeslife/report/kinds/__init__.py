"""The `View` of each kind of result. This is the one place that tells the kinds apart."""

from ...classical.estimate import Estimate
from ...queries.methods import Questions, result_of
from ...studies.comparison.result import Comparison
from ..view import View
from .comparison import ComparisonView
from .estimate import EstimateView


def view_of(public: object) -> View:
    """Return the view of what a user holds."""
    if isinstance(public, Estimate):
        return EstimateView(public)
    if isinstance(public, Comparison):
        models = public.fits if public.bayesian else public.estimates
        return ComparisonView(public, {name: view_of(model) for name, model in models.items()})
    if not isinstance(public, Questions):
        raise TypeError(f"A report needs a Fit, an Estimate or a Comparison; got {type(public).__name__}.")
    from .own import OwnView, PyMCFit
    from .posterior import Fit, PosteriorView  # late, so that classical work does not wait for ArviZ

    if isinstance(public, Fit):
        return PosteriorView(public)
    if isinstance(public, PyMCFit):
        return OwnView(public)
    result = result_of(public)
    return View(public, result, result.model.outcome.name)
