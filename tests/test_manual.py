"""The code in the README and the manual runs, and the manual builds."""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayeslife as bl

ROOT = Path(__file__).parents[1]
CODE = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (
        blocks := re.findall(
            r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
        )
    )
}


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # some examples are there to show one
@pytest.mark.parametrize("page", CODE)
def test_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in CODE[page]:
        exec(compile(block, page, "exec"), namespace)
    plt.close("all")
    assert namespace["bl"] is bl


def test_the_manual_builds_with_the_whole_interface(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--strict", "-q", "-d", tmp_path], cwd=ROOT, check=True
    )
    page = (tmp_path / "api.html").read_text(encoding="utf-8")
    names = [name for name in bl.__all__ if not isinstance(getattr(bl, name), bl.Family | bl.PairFamily)]
    assert not [
        name for name in [*names, "Fit.survival", "plots.hazard"] if f'id="bayeslife.{name}"' not in page
    ]


def test_the_readme_links_to_files_that_exist():
    links = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert links and not [link for link in links if not (ROOT / link).exists()]
