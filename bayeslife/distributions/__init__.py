"""Log-space numerics, families, frozen laws and their PyMC binding."""
