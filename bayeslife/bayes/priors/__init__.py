"""Priors: what users state, the defaults, and their joint density."""
