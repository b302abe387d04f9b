"""Machine code for a sum over rows and its gradient.

PyTensor holds the graph, made of scalars, and differentiates it. This package only prints it for LLVM, which
takes a fraction of a second where PyTensor's own backends take many seconds.
"""

from collections.abc import Callable

import numpy as np

type Density = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""A compiled sum: from a position to the value and the gradient."""
