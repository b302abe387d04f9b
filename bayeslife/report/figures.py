"""The plots of the page, as images inside it."""

import base64
import io
from typing import Any, NamedTuple

from .lives import is_comparison, leader

_SIZE = (5.4, 3.8)
_LARGEST_SVG = 250_000  # bytes; a plot of very many points is smaller as a bitmap
_ABOUT = {
    "comparison": ("Ranking", "How far each family falls behind the best."),
    "survival": (
        "Survival",
        "The share still working at each time. The model should follow the data's steps.",
    ),
    "hazard": ("Hazard", "The failure rate of survivors. A rise means wear; a fall means early failures."),
    "density": ("Density", "Where the model expects failures, against where they were seen."),
    "weibull_paper": (
        "Weibull paper",
        "The early failures, magnified. A Weibull law is a straight line here.",
    ),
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


def _picture(plot: str, result: Any, level: float, about: str = "") -> Picture:
    from matplotlib import style
    from matplotlib.figure import Figure

    from .. import plots

    name, caption = _ABOUT[plot]
    options = {} if plot in ("comparison", "pairs", "predictive") else {"level": level}
    with style.context("default"):  # the page is white, whatever the notebook's theme
        figure = Figure(figsize=_SIZE, layout="constrained")
        try:
            getattr(plots, plot)(result, ax=figure.add_subplot(), **options)
        except ValueError as error:
            return Picture(name + about, f"Not drawn: {error}", "")
        return Picture(name + about, caption, _uri(figure))


def draw(result: Any, level: float) -> list[Picture]:
    """Draw a fit or an estimate, or a comparison and its best family."""
    model, ranks = leader(result), is_comparison(result)
    if model is None:
        return []
    if model._likelihood.is_paired:
        names = ["pairs", "survival", "hazard", "density", "pp"]
    else:
        names = ["survival", "hazard", *["density", "weibull_paper", "pp"] * bool(model.data.n_failures)]
    names += ["predictive"] * hasattr(model, "idata")
    pictures = []
    if ranks and len(result.table) > 1:
        pictures = [
            _picture("comparison", result, level),
            _picture("survival", result, level, ", the leading families"),
        ]
    return pictures + [_picture(name, model, level, f", {result.best}" if ranks else "") for name in names]
