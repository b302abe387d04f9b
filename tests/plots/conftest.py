import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayeslife as bl


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def fibres():
    return bl.datasets.load("carbon_fibres")


@pytest.fixture(scope="session")
def fit(fibres):
    return bl.fit(fibres, bl.Weibull, random_seed=1)


@pytest.fixture(scope="session")
def pair_fit():
    return bl.fit(bl.BITL.freeze(1, 2, 1.5).rvs(size=80, random_state=1), bl.BITL, random_seed=1)


@pytest.fixture(scope="session")
def xy():
    """Return the coordinates of each line with a gid."""
    return lambda ax, gid="model": [line.get_xydata().T for line in ax.lines if line.get_gid() == gid]


@pytest.fixture(scope="session")
def legend():
    return lambda ax: [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="session")
def rendered():
    """Return the SVG of a figure, with its text as text."""

    def render(figure):
        buffer = io.StringIO()
        with plt.rc_context({"svg.fonttype": "none"}):
            figure.savefig(buffer, format="svg")
        return buffer.getvalue()

    return render


@pytest.fixture(scope="session")
def band():
    """Return the two ends of a band at a time that it was drawn at."""

    def ends(ax, x, which=0):
        shapes = [shape for shape in ax.collections if shape.get_gid() == "band"][which]
        vertices = np.vstack([path.vertices for path in shapes.get_paths()])
        return np.sort(vertices[vertices[:, 0] == x, 1])[[0, -1]]

    return ends


@pytest.fixture(scope="session")
def caption():
    return lambda ax: ax.get_legend().get_title().get_text().replace("\n", " ")


@pytest.fixture(scope="session")
def motors():
    return bl.estimate(bl.datasets.load("motors"), bl.LogNormal, formula="arrhenius(celsius)")


@pytest.fixture(scope="session")
def absorbers():
    family = bl.generators.CompetingRisks({"Mode1": bl.Weibull, "Mode2": bl.Weibull})
    return bl.estimate(bl.datasets.load("shock_absorbers"), family)
