"""Redraw the pictures in docs/images: ``python docs/make_figures.py``."""

from pathlib import Path

from matplotlib.figure import Figure

import bayeslife as bl

IMAGES = Path(__file__).parent / "images"
SHAPES = {
    bl.Weibull: [(0.7, 1), (1.5, 1), (4, 1.5)],
    bl.PBXLL: [(2, 0.5, 0.5), (4, 3, 0.6), (-3, 2, 1)],
    bl.BXIIME: [(1, 0.4, 0.5), (0.2, 4, 0.3), (2, 2, 1)],
    bl.PBXFr: [(1, 0.1, 1, 1.5), (4, 1.5, 1, 0.75), (-3, 1, 1.3, 1.5)],
    bl.ITL: [(1,), (3,), (8,)],
}


def readme() -> Figure:
    """Draw the taxes data with two posteriors, beside the ranking of four families."""
    taxes = bl.datasets.load("taxes_revenue")
    result = bl.compare(taxes, ["BXIIME", "PBXLL", "Weibull", "LogLogistic"], random_seed=1)
    figure = Figure(figsize=(10, 3.57), dpi=140, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1.2, 1])
    bl.plots.survival([result.fits["BXIIME"], result.fits["Weibull"]], ax=left)
    bl.plots.comparison(result, ax=right)
    left.set(xlabel="Monthly tax revenue (billion Egyptian pounds)", ylabel="Share of months above")
    left.set_title("Two posteriors against the data", loc="left", fontweight="bold")
    right.set_title("Which family predicts best?", loc="left", fontweight="bold")
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def shapes() -> Figure:
    """Draw a few densities and hazards of Weibull and of each paper's family."""
    figure = Figure(figsize=(15, 5.4), dpi=90, layout="constrained")
    for column, (family, sets) in zip(figure.subplots(2, len(SHAPES), sharex=True).T, SHAPES.items()):
        laws = {", ".join(map(str, values)): family.freeze(*values) for values in sets}
        for ax, kind in zip(column, ["density", "hazard"]):
            bl.plots.shapes(laws, kind=kind, times=(0, 3), ax=ax)
        column[0].set_title(f"{family.name}({', '.join(family.parameter_names)})")
    return figure


if __name__ == "__main__":
    readme().savefig(IMAGES / "readme.png")
    shapes().savefig(IMAGES / "shapes.png")
