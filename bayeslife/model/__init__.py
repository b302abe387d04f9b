"""The one per-row log likelihood, with covariates and the compression of large samples."""
