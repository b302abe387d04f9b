"""The plots of the page, as images inside it."""

import base64
import io
from typing import Any, NamedTuple

from ..model.formulas.encoding import as_frame
from ..protocols import Model
from ..queries.stresses import stress_scales
from .questions import Request

_SIZE = (5.6, 4.6)
_MOST_STRESSES, _MOST_USES = 4, 3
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


class Plot(NamedTuple):
    """A call of a function of `bayeslife.plots`. ``whose`` follows its name on the page."""

    function: str
    subject: object
    options: dict[str, Any]
    whose: str = ""


def _uri(figure: Any) -> str:
    import matplotlib as mpl

    buffer, kind = io.BytesIO(), "svg+xml"
    with mpl.rc_context({"svg.hashsalt": "bayeslife", "svg.fonttype": "path"}):
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    if buffer.tell() > _LARGEST_SVG:
        buffer, kind = io.BytesIO(), "png"
        figure.savefig(buffer, format="png", dpi=200)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def draw(plot: Plot) -> tuple[str, str, str]:
    """Return a plot's name, caption and data URI. If it cannot be drawn, the caption says why."""
    from matplotlib import style
    from matplotlib.figure import Figure

    from .. import plots
    from ..plots._drawing.legends import grow_for_legends

    name, caption = _ABOUT[plot.function]
    with style.context("default"):  # the page is white, whatever the notebook's theme
        figure = Figure(figsize=_SIZE, layout="constrained")
        try:
            getattr(plots, plot.function)(plot.subject, ax=figure.add_subplot(), **plot.options)
        except ValueError as error:
            return name + plot.whose, f"Not drawn: {error}", ""
        grow_for_legends(figure)
        return name + plot.whose, caption, _uri(figure)


def _life_stress(subject: object, model: Model, use: dict[str, Any], level: float) -> list[Plot]:
    """Return a plot against each stress that the condition of use names, with the others as in use."""
    stresses = [name for name in stress_scales(model) if name in use][:_MOST_STRESSES]
    options = {"use": use, "level": level}
    return [Plot("life_stress", subject, options | {"stress": name}, f" ({name})") for name in stresses]


def plots_of(subject: object, model: Model, by_level: bool, questions: Request) -> list[Plot]:
    """Return the plots that suit a result and its model. A regression is drawn ``by_level``."""
    scheme, paired, level = model.scheme, model.outcome.paired, dict[str, Any](level=questions.level)
    use = None if questions.use is None else as_frame(questions.use).iloc[:_MOST_USES]
    divided = level | {"by": "auto"} if by_level else level
    curve = divided | {"standardise": False} if by_level else level
    has_failures = scheme is not None and scheme.data.n_failures > 0
    has_residuals = scheme is not None and not paired and not scheme.at_risk.has_cutoff
    candidates: list[tuple[str, dict[str, Any], bool]] = [
        ("pairs", {}, paired),
        ("survival", curve, True),
        ("hazard", curve, True),
        ("density", level, has_failures and not by_level),
        ("probability", divided | {"covariates": use}, has_failures and not paired),
        ("pp", level, has_failures),
        ("incidence", level, has_failures and bool(model.outcome.causes)),
        ("residuals", divided, by_level and has_residuals),
        ("proportional_hazards", level, not paired and any(f.proportional for f in model.formulas)),
    ]
    plots = [Plot(name, subject, options) for name, options, suits in candidates if suits]
    if use is not None:
        plots += _life_stress(subject, model, use.iloc[0].to_dict(), questions.level)
    if questions.contrast is not None:
        plots.append(
            Plot("contrast", subject, level | {"levels": questions.contrast, "given": questions.given})
        )
    if questions.costs is not None:
        units = {} if questions.units is None else {"covariates": questions.units}
        costs = dict(zip(["planned", "failure"], questions.costs))
        plots.append(Plot("replacement", subject, level | costs | units))
    return plots
