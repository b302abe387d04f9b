"""Every notebook runs, and its results bear out its text."""

import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[2] / "examples"

# Evaluated after each notebook's last cell.
CLAIMS = {
    "1_first_fit": [
        "b10.quantile(0.025) < 1800 * (-np.log(0.9)) ** 0.5 < b10.quantile(0.975)",
        "fit.summary().loc['alpha', '2.5%'] > 1",
        "careless.law.median() < 0.75 * fit.mle.law.median()",
    ],
    "2_comparing_models": [
        "abs(result.table.loc['BXIIME', 'm2ll'] - 375.290) < 1e-3",
        "result.verdict.startswith('BXIIME leads') and 'Weibull' not in result.verdict",
        "(ranking['elpd'] - result.table['elpd_loo']).abs().max(skipna=False) < 0.1",
        "0.5 < (models.table['log_bf_twice'] - models.table['log_bf'])['no effect'] < 0.9",
    ],
    "3_prior_sensitivity": [
        "pumps.n_failures == 4",
        "study.table['B10'].drop('supplier').max() < 1000 < 1500 < study.table.loc['supplier', 'B10']",
        "0.5 < claimed.power.loc['B10', 'prior'] / claimed.power.loc['B10', 'likelihood'] < 2",
        "(fit.quantile(0.1) > 1500).mean() < 0.05",
        "tip.distance > 0 and tip.numbers['shape: median'] < 1",
    ],
    "4_paired_lifetimes": [
        "abs(result.table.loc['BITL', 'm2ll'] - 31.771) < 1e-3",
        "result.best == 'MOBW' and 'too small to tell' in result.verdict",
        "abs(fit.dependence()['tie_probability'].mean() - 14 / 37) < 0.05",
        "(neither > independent).all()",
    ],
    "5_covariates_and_groups": [
        "((factors['2.5%'] < [0.5, 1.5]) & (factors['97.5%'] > [0.5, 1.5])).all()",
        "fit.summary().loc['Intercept', 'sd'] > 1.3 * estimate.se['Intercept']",
    ],
    "9_an_accelerated_test": [
        "abs(estimate.params['arrhenius(celsius)'] - 0.85526) < 1e-4",
        "abs(factor['estimate'].item() - 24.27) < 0.01",
        "bounds.loc['LogNormal, profile', 'lower'] < 20_000 < bounds.loc['LogNormal, profile', 'estimate']",
        "bounds['lower'].between(10_000, 20_000).all()",
        "abs(estimate.aic - weibull.aic) < 5",
    ],
    "10_a_new_generator": [
        "abs(law.hazard(40.0) - 1.0) < 1e-12",
        "table.comparison.verdict.startswith('APE leads') and 'Gamma' in table.comparison.verdict",
        "table.table.loc['Exponential', 'ks_p'] < 0.05 < table.table.loc['Exponential', 'a_star_p']",
        "(mse[400] < mse[100]).all()",
    ],
    "6_your_own_model": [
        "not own.flags.keys() & {'misfit', 'prior_conflict', 'not_converged'}",
        "result.table.index[-1] == 'linear' and result.table['elpd_diff'].abs().iloc[1] < 4",
        "0.5 < (gains[1] > 3).mean() < (gains[15] > 3).mean()",
        "study.by_prior.loc['gain'].max() < 0.05",
    ],
    "7_failure_modes": [
        "2 > gains['median'].iloc[0] > gains['median'].iloc[1] > gains['2.5%'].iloc[0]",
        "ranking.best == 'Mixture' and ranking.estimates['Weibull'].params['alpha'] < 1",
        "failures['97.5%'].iloc[1] < failures['2.5%'].iloc[0]",
        "late.summary().loc['threshold', '2.5%'] < 2 and late.summary().loc['threshold', '97.5%'] > 17",
    ],
    "8_extrapolating_a_trial": [
        "elpd.idxmax() == 'Spline'",
        "(gains.loc[30, 'median'] > 2 * gains.loc[8, 'median']).all()",
        "'wider_family' in narrow.flags and late['Gompertz'] < 0.2 * late.drop('Gompertz').min()",
    ],
}


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel of this interpreter for all notebooks, so that PyMC is imported and compiles only once."""
    # With no folders to search, "python3" can only be ipykernel's own specification.
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    folder = tmp_path_factory.mktemp("notebooks")
    environment = os.environ | {
        "IPYTHONDIR": str(folder),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    run_sync(manager.start_kernel)(cwd=folder, env=environment)
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


def test_every_notebook_is_covered():
    assert {path.stem for path in EXAMPLES.glob("*.ipynb")} == set(CLAIMS)


@pytest.mark.parametrize("name", CLAIMS)
def test_a_notebook_can_be_read_without_running_it(name):
    path = EXAMPLES / f"{name}.ipynb"
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    texts = [output.get("text") or output.data.get("text/plain", "") for output in outputs]
    assert not re.search(r"(?<![\w.)])/\w+/\w+/", "".join(texts)), "a path of the machine that ran it"
    assert path.stat().st_size < 250_000


@pytest.mark.parametrize("name", CLAIMS)
def test_notebook(kernel, name):
    notebook = nbformat.read(EXAMPLES / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)

    start = f"import sys\nassert sys.prefix == {sys.prefix!r}\n%reset -f"
    claims = "\n".join(f"assert {claim}" for claim in CLAIMS[name])
    notebook.cells = [nbformat.v4.new_code_cell(start), *notebook.cells, nbformat.v4.new_code_cell(claims)]
    client = NotebookClient(notebook, km=kernel)
    try:
        client.execute()
    finally:
        if client.kc is not None:
            client.kc.stop_channels()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
