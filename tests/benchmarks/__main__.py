"""Time bayeslife against its peers in one run: ``make bench``, or ``make bench ONLY="refit regression"``.

Each line gives both times and their ratio. ``calibration`` and ``catalogue`` run only when named.
"""

import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import bayeslife as bl

from . import catalogue, classical, large_samples, posteriors


def calibration():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for family in ("PBXLL", "PBXFr", "BXIIME", "BITL"):
            for censoring in (None, 0.3):
                result = bl.calibrate(
                    family, censoring=censoring, random_seed=1, executor=executor, progressbar=False
                )
                print(f"censoring {censoring}: {result}\n", flush=True)


# A child inherits its parent's peak memory, so those that measure it come first.
USUAL = [
    large_samples.million,
    large_samples.regression,
    posteriors.first_fit,
    posteriors.refit,
    posteriors.new_family,
    large_samples.large,
    classical.weibull,
    classical.misfit,
    classical.simulation,
    classical.imports,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.TrustWarning)  # timing is the subject here
    known = {benchmark.__name__: benchmark for benchmark in [*USUAL, calibration, catalogue.catalogue]}
    if unknown := [name for name in sys.argv[1:] if name not in known]:
        sys.exit(f"There is no benchmark {unknown[0]!r}. Choose from {', '.join(known)}.")
    for benchmark in [known[name] for name in sys.argv[1:]] or USUAL:
        benchmark()
