"""Importance sampling: the evidence, a check that does not rest on the chains, and other priors."""
