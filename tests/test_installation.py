"""Set-up and packaging. The slow tests download the dependencies."""

import json
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def test_python_is_found_in_pyenv_or_asked_for(tmp_path):
    command, environment = (
        [shutil.which("sh"), ROOT / ".ci" / "find-python"],
        {"PATH": str(tmp_path), "PYENV_ROOT": str(tmp_path)},
    )
    missing = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert missing.returncode == 1 and "3.12 or newer" in missing.stderr
    python = tmp_path / "versions" / "3.12.0" / "bin" / "python3"
    python.parent.mkdir(parents=True)
    python.symlink_to(Path(sys.executable).resolve())
    assert run(*command, env=environment).strip() == str(python)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_package_and_nothing_else(wheel):
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = [
        path for path in (ROOT / "bayeslife").rglob("*") if path.is_file() and "__pycache__" not in path.parts
    ]
    assert names == {path.relative_to(ROOT).as_posix() for path in files}
    assert {"bayeslife/py.typed", "bayeslife/__init__.pyi", "bayeslife/data/bundled/uefa.csv"} <= names
    assert "bayeslife/data/bundled/catalogue.toml" in names


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_main_job(source, wheel, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    scripts = tmp_path / "env" / "bin"
    run(scripts / "python", "-m", "pip", "install", wheel if source == "wheel" else f"git+{ROOT.as_uri()}")
    command = "compare taxes_revenue --families BXIIME Weibull --seed 1 --json --save c.nc --report c.html"
    result = json.loads(run(scripts / "bayeslife", *command.split(), cwd=tmp_path))
    assert result["best"] == "BXIIME" and "375.29" in (tmp_path / "c.html").read_text(encoding="utf-8")


_WITH_EXTRAS = """
import bayeslife as bl, openpyxl, preliz
book = openpyxl.Workbook()
for row in [("hours", "load"), *zip([9, 14, 20, 31, 3, 5, 8, 12], [1, 1, 1, 1, 2, 2, 2, 2])]:
    book.active.append(row)
book.save("lives.xlsx")
priors = {"alpha": preliz.Gamma(4, 2)}
fit = bl.fit(bl.read("lives.xlsx"), "Weibull", formula="load", priors=priors, random_seed=1)
fit.save("fit.nc")
print(bl.load("fit.nc").loo().elpd < 0, "exp" in bl.Weibull.latex("cdf"))
"""


@pytest.mark.slow
def test_the_oldest_dependencies_allowed_run_the_main_job(wheel, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        line for name in ("excel", "preliz", "latex") for line in project["optional-dependencies"][name]
    ]
    oldest = [line.split(",")[0].replace(">=", "==") for line in project["dependencies"] + extras]
    run(sys.executable, "-m", "venv", tmp_path / "env")
    scripts = tmp_path / "env" / "bin"
    run(scripts / "python", "-m", "pip", "install", "--no-compile", wheel, *oldest)
    command = "compare taxes_revenue --families BXIIME Weibull --seed 1 --json --save c.nc --report c.html"
    assert json.loads(run(scripts / "bayeslife", *command.split(), cwd=tmp_path))["best"] == "BXIIME"
    assert run(scripts / "python", "-c", _WITH_EXTRAS, cwd=tmp_path).split() == ["True", "True"]
