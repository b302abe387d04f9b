import io

import matplotlib.pyplot as plt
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
