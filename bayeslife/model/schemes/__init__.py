"""The ways in which lifetimes are observed.

To add one, implement `Scheme` in a file here, list it in `SCHEMES`, and give its data that key as
``_scheme``. ``tests/model/test_schemes.py`` has a whole example.
"""

from collections.abc import Callable

from ...data.containers import Data
from ...protocols import Scheme
from .pairs import PairedLives
from .singles import SingleLives
from .subjects import Subjects

__all__ = ["SCHEMES", "Scheme", "scheme_of"]

SCHEMES: dict[str, type[Scheme]] = {"singles": SingleLives, "subjects": Subjects, "pairs": PairedLives}


def scheme_of(data: Data) -> Scheme:
    """Return the way in which the data were observed. It is cheap: answers are worked out when asked for."""
    bind: Callable[..., Scheme] = SCHEMES[data._scheme]
    return bind(data)
