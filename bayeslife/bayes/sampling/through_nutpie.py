"""Run nutpie on a compiled log density. This is the only module that knows nutpie."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie.compiled_pyfunc import from_pyfunc

from ...numerics.compiler import Density
from .settings import STATS
from .surrogates import SurrogateLikelihood

type Start = Callable[[int], np.ndarray]
"""From a chain's seed to its first position."""

_VARIABLE = "position"
_POLL = 0.1  # seconds between two looks at the chains


def _by_address(density: Density, size: int, start: Start) -> object:
    """Return a model whose machine code nutpie calls directly. This relies on the internals of nutpie."""
    from nutpie.compile_pymc import CompiledPyMCModel

    program, inputs = density.program, density.inputs  # type: ignore[attr-defined]
    model = CompiledPyMCModel(
        compiled_logp_func=SimpleNamespace(address=program.density),
        compiled_expand_func=SimpleNamespace(address=program.copy),
        initial_point_func=start,
        shared_data={},
        shared_var_keys={},
        user_data=inputs,
        n_expanded=size,
        shape_info=([_VARIABLE], [slice(0, size)], [(size,)]),
        logp_func=density,  # keeps the code and its inputs alive for as long as the model is
        expand_func=None,
        dims={},
        _n_dim=size,
        _shapes={_VARIABLE: (size,)},
        _coords={},
    )
    model._make_model(np.zeros(size))  # so that a change in those internals shows here
    return model


def _through_python(density: Density, size: int, start: Start) -> object:
    """Return a model by nutpie's public route, on which each gradient waits for the interpreter."""
    return from_pyfunc(
        size,
        lambda: density,
        lambda *seeds: lambda position: {_VARIABLE: position},
        [np.dtype(float)],
        [(size,)],
        [_VARIABLE],
        make_initial_point_fn=start,
    )


def _column(chains: Sequence[Any], name: str, draws: int, width: int) -> np.ndarray:
    """Return the last rows of a column of each chain's Arrow table, as (chain, draw, width)."""
    columns = (pyarrow.array(chain.column(name)) for chain in chains)
    flat = ((column.flatten() if hasattr(column, "flatten") else column) for column in columns)
    return np.array([column.to_numpy(zero_copy_only=False).reshape(-1, width)[-draws:] for column in flat])


def run_chains(
    surrogate: SurrogateLikelihood, report: Callable[[int, int], None], **options: Any
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return draws of shape (chain, draw, coordinate), their whitening undone, and `STATS` with ``logp``.

    ``options`` go to ``nutpie.sample``. ``report(done, total)`` hears of the steps taken, tuning included.
    """
    density, size, start = surrogate.density(), surrogate.likelihood.scaling.size, surrogate.init.start
    try:
        model = _by_address(density, size, start)
    except (AttributeError, ImportError, TypeError):  # no machine code of ours, or another nutpie
        model = _through_python(density, size, start)
    chains: list[nutpie.ChainProgress] = []

    def note(latest: list[nutpie.ChainProgress]) -> None:
        chains[:] = latest  # this runs in another thread, from which a notebook would show nothing

    sampler = nutpie.sample(
        model, blocking=False, progress_bar=False, progress_callback=note, return_raw_trace=True, **options
    )
    try:
        while True:
            try:
                trace = sampler.wait(timeout=_POLL)
                break
            except TimeoutError:
                if chains:
                    report(sum(c.finished_draws for c in chains), sum(c.total_draws for c in chains))
    except BaseException:
        sampler.cancel()
        raise
    steps = options["chains"] * (options["tune"] + options["draws"])
    report(steps, steps)
    draws, stats = trace.get_arrow_trace()  # nutpie's own conversion takes as long as a small fit's sampling
    kept = options["draws"]
    positions = surrogate.init.place(_column(draws, _VARIABLE, kept, size))
    return positions, {name: _column(stats, name, kept, 1)[..., 0] for name in (*STATS, "logp")}
