"""Posteriors: priors, the compiled model, sampling, criteria and storage."""
