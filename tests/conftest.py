import os

import pytest

# Tests run in two processes; threads inside BLAS would only compete with them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# PyTensor would otherwise call a C compiler just to fold constants.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")


@pytest.fixture
def interpreted(request):
    """In the quick suite, run PyTensor's rewritten graphs in Python, which spares seconds of Numba for each.

    ``make test-all`` compiles them, as a user's model does.
    """
    import pytensor

    quick = "not slow" in request.config.option.markexpr
    flags = {"mode": pytensor.Mode("py", "fast_run").excluding("fusion")} if quick else {}
    with pytensor.config.change_flags(**flags):
        yield
