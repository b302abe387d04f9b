"""A family's formulas in SymPy, read off its chain. Nothing else imports SymPy."""

from importlib.util import find_spec

if find_spec("sympy") is None:
    raise ImportError('Formulas need SymPy: pip install "bayeslife[latex]".')
