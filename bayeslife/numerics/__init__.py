"""Arithmetic that keeps its digits: log-space primitives, array namespaces, special functions, quadrature."""
