"""The plots of the page, as images inside it."""

import base64
import io
from typing import Any, NamedTuple

from ..data.containers import Lifetimes
from ..model.formulas.encoding import as_frame
from ..studies.comparison.result import Comparison
from .questions import Model, Questions, Result, leader

_SIZE = (5.6, 4.6)
_LARGEST_SVG = 250_000  # bytes; a plot of very many points is smaller as a bitmap
_ABOUT = {
    "comparison": ("Ranking", "How far each family falls behind the best."),
    "survival": (
        "Survival",
        "The share still working at each time. The model should follow the data's steps.",
    ),
    "hazard": ("Hazard", "The failure rate of survivors. A rise means wear; a fall means early failures."),
    "density": ("Density", "Where the model expects failures, against where they were seen."),
    "probability": ("Probability plot", "The early failures, magnified. The points should follow the line."),
    "incidence": ("Causes", "The share that has failed from each cause, against the data's steps."),
    "life_stress": ("Life against stress", "The lives seen at each stress, and the model's, out to the use."),
    "residuals": ("Residuals", "Under a right model each curve follows the diagonal."),
    "proportional_hazards": ("Proportional hazards", "The least constant hazard ratio. It should be level."),
    "contrast": ("Contrast", "The difference from the first level, averaged over the data's units."),
    "replacement": ("Replacement", "The long-run cost of replacing at each age."),
    "pp": ("P-P plot", "The model's probabilities against the data's. A good fit stays near the diagonal."),
    "pairs": ("Pairs", "The two times of each pair, with the fitted law. Ties lie on the diagonal."),
    "predictive": ("Simulated samples", "The data should look like one of the samples that the model gives."),
}


class Picture(NamedTuple):
    """A plot as a data URI. Without a ``source``, the caption says why."""

    name: str
    caption: str
    source: str


def _uri(figure: Any) -> str:
    import matplotlib as mpl

    buffer, kind = io.BytesIO(), "svg+xml"
    with mpl.rc_context({"svg.hashsalt": "bayeslife", "svg.fonttype": "path"}):
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    if buffer.tell() > _LARGEST_SVG:
        buffer, kind = io.BytesIO(), "png"
        figure.savefig(buffer, format="png", dpi=200)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _picture(plot: str, result: Result, options: dict[str, Any], about: str = "") -> Picture:
    from matplotlib import style
    from matplotlib.figure import Figure

    from .. import plots

    name, caption = _ABOUT[plot]
    with style.context("default"):  # the page is white, whatever the notebook's theme
        figure = Figure(figsize=_SIZE, layout="constrained")
        try:
            getattr(plots, plot)(result, ax=figure.add_subplot(), **options)
        except ValueError as error:
            return Picture(name + about, f"Not drawn: {error}", "")
        return Picture(name + about, caption, _uri(figure))


def _of_model(model: Model, questions: Questions) -> dict[str, dict[str, Any]]:
    """Return the plots that suit a model, with their options. A regression is drawn level by level."""
    likelihood, level = model._likelihood, {"level": questions.level}
    divided = {"by": "auto"} if model.formula else {}
    curve = level | divided | ({"standardise": False} if divided else {})
    plots: dict[str, dict[str, Any]] = {"pairs": {}} if likelihood.is_paired else {}
    plots |= {"survival": curve, "hazard": curve}
    if model.data.n_failures:
        plots |= {} if divided else {"density": level}
        plots |= {} if likelihood.is_paired else {"probability": level | divided}
        plots |= {"pp": level} | ({"incidence": level} if model.family.causes else {})
    if divided and isinstance(model.data, Lifetimes) and not model.data._truncated:
        plots["residuals"] = level | divided
    if any(part.target == "hazard" for part in likelihood.scaling.regressions) and not likelihood.is_paired:
        plots["proportional_hazards"] = level
    if questions.use is not None:
        plots["life_stress"] = level | {"use": as_frame(questions.use).iloc[0].to_dict()}
    if questions.contrast is not None:
        plots["contrast"] = level | {
            "levels": questions.contrast,
            "quantity": "survival",
            "measure": "difference",
        }
    if questions.costs is not None:
        units = {} if questions.units is None else {"covariates": questions.units}
        plots["replacement"] = level | dict(zip(["planned", "failure"], questions.costs)) | units
    return plots | ({"predictive": divided} if hasattr(model, "idata") else {})


def draw(result: Result, questions: Questions) -> list[Picture]:
    """Draw a fit or an estimate, or a comparison and its best model."""
    if (model := leader(result)) is None:
        return []
    pictures = []
    if isinstance(result, Comparison) and len(result.table) > 1:
        pictures = [
            _picture("comparison", result, {}),
            _picture("survival", result, {"level": questions.level}, ", the leading models"),
        ]
    whose = f", {result.best}" if isinstance(result, Comparison) else ""
    return pictures + [
        _picture(name, model, options, whose) for name, options in _of_model(model, questions).items()
    ]
