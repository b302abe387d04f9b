"""How much the priors matter."""
